package conformance

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

var smallShape = Shape{Rows: 13, Cols: 21, Cost: "time-dist", Source: FromMatrix, Closed: true}

func (s subject) checkExtremeExponents(t *testing.T) {
	for _, coef := range []float64{2000, -2000} {
		c := newCase(t, smallShape)
		c.Cost = sum(product(coef, rawTime))
		s.checkCase(t, c, "row-logsumexp", "col-logsumexp")
	}

	c := newCase(t, Shape{Rows: 13, Cols: 21, Cost: "linear", Source: FromMatrix})
	c.Cost = sum(product(40, rawTime))
	got, err := s.open(t, c).Loss(c.u, c.v)
	must(t, err)
	want, err := referenceSubject.open(t, c).Loss(c.u, c.v)
	must(t, err)
	if !(math.Abs(got.Deviance/want.Deviance-1) < 1e-5) {
		t.Errorf("deviance of underflowed flows = %g, want %g", got.Deviance, want.Deviance)
	}

	c.Cost = sum(product(-40, rawTime))
	outputs, err := step(s.open(t, c), c)
	must(t, err)
	if total := floats.Sum(outputs[0].values); !math.IsInf(total, 1) && !math.IsNaN(total) {
		t.Errorf("overflow is hidden: the row sums add up to %g", total)
	}
}

// checkEmptyZones uses potentials of −Inf, which is how zones with no trips are left out.
func (s subject) checkEmptyZones(t *testing.T) {
	c := newCase(t, smallShape)
	c.X[2], c.Y[0], c.Y[17] = math.Inf(-1), math.Inf(-1), math.Inf(-1)
	observed := c.Data.Observed.(*kernels.Dense[float64])
	for k := range observed.Values {
		if i, j := k/observed.Cols, k%observed.Cols; math.IsInf(c.X[i]+c.Y[j], -1) {
			observed.Values[k] = 0
		}
	}
	s.checkCase(t, c)

	observed.Values[0] = 1
	loss, err := s.open(t, c).Loss(c.u, c.v)
	must(t, err)
	if !math.IsInf(loss.Deviance, 1) {
		t.Errorf("deviance with a trip on a closed cell = %g, want +Inf", loss.Deviance)
	}
}

func (s subject) checkNoObserved(t *testing.T) {
	c := newCase(t, smallShape)
	c.Data.Observed = nil
	s.checkCase(t, c)
}

func (s subject) checkArgumentsCopied(t *testing.T) {
	c, pristine := newCase(t, smallShape), newCase(t, smallShape)
	w := s.open(t, c)
	clear(c.X)
	clear(c.Y)
	clear(c.Cost.Terms[0].Powers)
	passes := passesNamed("step", "row-logsumexp")
	s.compareAll(t, passes, runAll(t, w, pristine, passes), runAll(t, referenceSubject.open(t, pristine), pristine, passes))
}

func (s subject) checkManyFields(t *testing.T) {
	for _, count := range []int{0, 1, 4, 11} {
		c := newCase(t, smallShape)
		c.fields = slices.Repeat(c.fields, 4)[:count]
		for k := range c.fields {
			c.fields[k].Row = c.uniform(c.Data.Rows, -1, 1)
		}
		s.checkCase(t, c, "margins", "moments-poisson", "moments-least-squares", "moments-sandwich")
	}
}

func (s subject) checkBlend(t *testing.T) {
	c := newCase(t, smallShape)
	passes := passesNamed("step", "loss", "flows", "moments-poisson", "row-logsumexp")
	blend := func(w kernels.Workspace) [][]Output {
		must(t, w.Blend(0.5, c.u, c.v))
		must(t, w.SetKernel(c.Cost, c.signedU, c.signedV))
		must(t, w.Blend(0.25, c.totals, c.v))
		objective, err := w.AdoptBlend()
		must(t, err)
		results := runAll(t, w, c, passes)
		results[0] = append(results[0], Output{"objective", []float64{objective}, true})
		after, err := Passes[0].Run(w, c) // SetKernel must drop the adopted matrix
		must(t, err)
		results[0] = append(results[0], after...)
		return results
	}
	s.compareAll(t, passes, blend(s.open(t, c)), blend(referenceSubject.open(t, c)))
}

func (s subject) checkSubset(t *testing.T) {
	rows := []int{20, 3, 4, 11, 0}
	for _, shape := range []Shape{
		{Rows: 23, Cols: 37, Cost: "mixed", Source: FromMatrix, Closed: true, Single: true},
		{Rows: 23, Cols: 23, Cost: "dist-power", Source: FromPlane, Closed: true, Sparse: true},
	} {
		whole := newCase(t, shape)
		shape.Rows = len(rows)
		part := newCase(t, shape)
		part.Data = whole.Data.Subset(rows)

		parent := s.open(t, whole)
		before := runAll(t, parent, whole, Passes[1:2])
		w, err := parent.Subset(rows)
		must(t, err)
		must(t, w.SetKernel(part.Cost, part.X, part.Y))
		s.compareAll(t, Passes, runAll(t, w, part, Passes), runAll(t, referenceSubject.open(t, part), part, Passes))
		must(t, w.Close())
		if !identical(runAll(t, parent, whole, Passes[1:2])[0], before[0]) {
			t.Error("using a subset changed its parent")
		}
	}
}
