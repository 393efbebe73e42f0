package conformance

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

// An Output is one result of a pass.
type Output struct {
	name   string
	values []float64
	// signed marks sums whose addends cancel, so that their error scales with
	// the addends and not with the result.
	signed bool
}

// A Pass is one call of the backend interface. The same table drives the
// checks and the timings.
type Pass struct {
	Name string
	// Run makes the call on a workspace that holds the case's kernel.
	Run func(w kernels.Workspace, c *Case) ([]Output, error)
}

func vectors(count, n int) [][]float64 {
	vs := make([][]float64, count)
	for k := range vs {
		vs[k] = guarded[float64](n)
	}
	return vs
}

func signedOutputs(rows, cols [][]float64) []Output {
	var outputs []Output
	for k := range rows {
		outputs = append(outputs, Output{fmt.Sprint("rows ", k), rows[k], true}, Output{fmt.Sprint("cols ", k), cols[k], true})
	}
	return outputs
}

func step(w kernels.Workspace, c *Case) ([]Output, error) {
	rows, cols := guarded[float64](c.Data.Rows), guarded[float64](c.Data.Cols)
	return []Output{{"row sums", rows, false}, {"column sums", cols, false}}, w.Step(rows, cols, c.v, c.totals)
}

func margins(squared bool) func(kernels.Workspace, *Case) ([]Output, error) {
	return func(w kernels.Workspace, c *Case) ([]Output, error) {
		rows, cols := vectors(len(c.fields), c.Data.Rows), vectors(len(c.fields), c.Data.Cols)
		return signedOutputs(rows, cols), w.Margins(rows, cols, c.u, c.v, c.fields, squared)
	}
}

func moments(kind kernels.MomentKind) func(kernels.Workspace, *Case) ([]Output, error) {
	return func(w kernels.Workspace, c *Case) ([]Output, error) {
		m, err := w.Moments(c.u, c.v, c.fields, kind)
		return []Output{{"score", exact(m.Score), true}, {"gram", exact(m.Gram), true}}, err
	}
}

func exact(values []float64) []float64 { return values[:len(values):len(values)] }

// Passes lists the calls that leave the workspace's kernel as it was.
var Passes = []Pass{
	{"formula", func(w kernels.Workspace, c *Case) ([]Output, error) {
		if err := w.SetKernel(c.Cost, c.X, c.Y); err != nil {
			return nil, err
		}
		return step(w, c)
	}},
	{"step", step},
	{"mulvec", func(w kernels.Workspace, c *Case) ([]Output, error) {
		dst := guarded[float64](c.Data.Rows)
		return []Output{{"K·v", dst, true}}, w.MulVec(dst, c.signedV)
	}},
	{"mulvec-trans", func(w kernels.Workspace, c *Case) ([]Output, error) {
		dst := guarded[float64](c.Data.Cols)
		return []Output{{"Kᵀ·u", dst, true}}, w.MulVecTrans(dst, c.signedU)
	}},
	{"normal", func(w kernels.Workspace, c *Case) ([]Output, error) {
		rows, cols := vectors(2, c.Data.Rows), vectors(2, c.Data.Cols)
		return signedOutputs(rows, cols), w.Normal(rows, cols, [][]float64{c.signedV, c.v}, c.u)
	}},
	{"row-logsumexp", func(w kernels.Workspace, c *Case) ([]Output, error) {
		dst := guarded[float64](c.Data.Rows)
		return []Output{{"rows", dst, true}}, w.RowLogSumExp(dst)
	}},
	{"col-logsumexp", func(w kernels.Workspace, c *Case) ([]Output, error) {
		dst := guarded[float64](c.Data.Cols)
		return []Output{{"columns", dst, true}}, w.ColLogSumExp(dst)
	}},
	{"loss", func(w kernels.Workspace, c *Case) ([]Output, error) {
		loss, err := w.Loss(c.u, c.v)
		return []Output{
			{"squared error", []float64{loss.SquaredError}, true}, {"deviance", []float64{loss.Deviance}, true},
			{"common", []float64{loss.Common}, false}, {"Pearson", []float64{loss.Pearson}, true},
		}, err
	}},
	{"margins", margins(false)},
	{"margins-squared", margins(true)},
	{"moments-poisson", moments(kernels.PoissonMoments)},
	{"moments-least-squares", moments(kernels.LeastSquaresMoments)},
	{"moments-sandwich", moments(kernels.SandwichMoments)},
	{"histogram", func(w kernels.Workspace, c *Case) ([]Output, error) {
		sums := vectors(2, len(timeBins.Edges)+1)
		return []Output{{"modelled", sums[0], false}, {"observed", sums[1], false}}, w.Histogram(sums[0], sums[1], c.u, c.v, timeBins)
	}},
	{"flows", func(w kernels.Workspace, c *Case) ([]Output, error) {
		first := c.Data.Rows / 3
		dst := guarded[float64](min(c.Data.Rows-first, 64) * c.Data.Cols)
		return []Output{{"flows", dst, false}}, w.Flows(dst, first, c.u, c.v)
	}},
}

// Compare returns an error if got differs from want, the same pass's outputs
// on the reference backend, by more than rounding in the given precision explains.
func Compare(got, want []Output, precision kernels.Precision) error {
	tolerance := 1e-12
	if precision == kernels.Float32 {
		tolerance = 3e-5
	}
	for k, expected := range want {
		output := got[k]
		if len(output.values) != len(expected.values) {
			return fmt.Errorf("%s: %d values, want %d", expected.name, len(output.values), len(expected.values))
		}
		if !guardsIntact(output.values) {
			return fmt.Errorf("%s: wrote past the end", expected.name)
		}
		var floor float64
		if expected.signed {
			floor = 1 + largestFinite(expected.values)
		}
		for n, x := range expected.values {
			y := output.values[n]
			if x != y && (math.IsInf(x, 0) || !(math.Abs(y-x) <= tolerance*(math.Abs(x)+floor))) {
				return fmt.Errorf("%s[%d] = %.17g, want %.17g", expected.name, n, y, x)
			}
		}
	}
	return nil
}

func largestFinite(values []float64) float64 {
	var largest float64
	for _, x := range values {
		if !math.IsInf(x, 0) {
			largest = max(largest, math.Abs(x))
		}
	}
	return largest
}

func identical(a, b []Output) bool {
	for k := range a {
		if !floats.Same(a[k].values, b[k].values) {
			return false
		}
	}
	return true
}
