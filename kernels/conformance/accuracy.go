package conformance

import (
	"math"
	"slices"
	"testing"

	"github.com/odfit/odfit/kernels"
)

// The largest errors allowed, in units in the last place (ulp) of the precision.
const (
	// exp(x) may be off by expULP + expSlopeULP·|x|. The second part is the
	// rounding of x·log₂e, which is no more than the rounding of x itself costs.
	expULP      = 5
	expSlopeULP = 1.5
	logULP      = 3
	// expm1(p·x), for |p·x| <= 1.
	expm1ULP = 5
)

func (s subject) round(x float64) float64 {
	if s.options.Precision == kernels.Float32 {
		return float64(float32(x))
	}
	return x
}

func (s subject) ulps(got, want float64) float64 {
	if got == want {
		return 0
	}
	_, exponent := math.Frexp(want)
	if s.options.Precision == kernels.Float32 {
		return math.Abs(got-want) / math.Ldexp(1, exponent-24)
	}
	return math.Abs(got-want) / math.Ldexp(1, exponent-53)
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

// oneAttribute is a case whose times are the given cells, with zero potentials.
func oneAttribute(rows, cols int, cells []float64, cost kernels.Expr) *Case {
	times := &kernels.Attribute{Name: "time", Values: &kernels.Dense[float64]{Rows: rows, Cols: cols, Values: cells}}
	return &Case{
		Data: &kernels.Data{Rows: rows, Cols: cols, Attributes: []*kernels.Attribute{times}},
		Cost: cost, X: make([]float64, rows), Y: make([]float64, cols),
	}
}

// sweep returns values of f at evenly spread points of [−1, 1].
func (s subject) sweep(f func(position float64) float64) []float64 {
	const points = 4001
	xs := make([]float64, points)
	for k := range xs {
		xs[k] = s.round(f(2*float64(k)/(points-1) - 1))
	}
	return xs
}

// reach is nearly the largest |x| for which exp(x) is a normal number.
func (s subject) reach() float64 {
	if s.options.Precision == kernels.Float32 {
		return 85
	}
	return 700
}

func (s subject) checkExp(t *testing.T) {
	xs := s.sweep(func(p float64) float64 { return s.reach() * p * p * p })
	got := make([]float64, len(xs))
	w := s.open(t, oneAttribute(1, len(xs), xs, sum(product(-1, rawTime))))
	must(t, w.Flows(got, 0, ones(1), ones(len(xs))))
	var worst float64
	for k, x := range xs {
		off := s.ulps(got[k], math.Exp(x))
		if !(off <= expULP+expSlopeULP*math.Abs(x)) {
			t.Fatalf("exp(%g) = %g is %.1f ulp off", x, got[k], off)
		}
		if math.Abs(x) <= 1 {
			worst = max(worst, off)
		}
	}
	t.Logf("largest error on [−1, 1]: %.2f ulp", worst)
}

// checkFunction reads a field back through the column margins of one row of unit flows.
func (s subject) checkFunction(t *testing.T, xs []float64, term kernels.Term, f func(float64) float64, allowed float64) {
	rows, cols := vectors(1, 1), vectors(1, len(xs))
	w := s.open(t, oneAttribute(1, len(xs), xs, kernels.Expr{}))
	must(t, w.Margins(rows, cols, ones(1), ones(len(xs)), []kernels.Field{{Expr: sum(term)}}, false))
	var worst float64
	for k, x := range xs {
		off := s.ulps(cols[0][k], f(x))
		if !(off <= allowed) {
			t.Fatalf("f(%g) = %g is %.1f ulp from %g", x, cols[0][k], off, f(x))
		}
		worst = max(worst, off)
	}
	t.Logf("largest error: %.2f ulp", worst)
}

func (s subject) checkLog(t *testing.T) {
	xs := s.sweep(func(p float64) float64 { return math.Exp(s.reach() * p * p * p) })
	s.checkFunction(t, xs, product(1, logTime), math.Log, logULP)
}

func (s subject) checkExpm1(t *testing.T) {
	xs := s.sweep(func(p float64) float64 { return p * p * p })
	s.checkFunction(t, xs, power(1, 0, kernels.Power{Plane: rawTime, Exponent: 1}), math.Expm1, expm1ULP)
}

// checkLongSums holds sums of 20,000 cells to a fifth of float32's default
// tolerance. Equal addends are the hard case: their rounding errors do not cancel.
func (s subject) checkLongSums(t *testing.T) {
	const long, short, tolerance = 20000, 4, 2e-7
	for _, shape := range [][2]int{{short, long}, {long, short}} {
		rows, cols := shape[0], shape[1]
		w := s.open(t, oneAttribute(rows, cols, slices.Repeat([]float64{1.1}, rows*cols), sum(product(1, rawTime))))
		row, rowSums, colSums := make([]float64, cols), make([]float64, rows), make([]float64, cols)
		must(t, w.Flows(row, 0, ones(rows), ones(cols)))
		must(t, w.Step(rowSums, colSums, ones(cols), ones(rows)))
		if off := rowSums[0]/(row[0]*float64(cols)) - 1; !(math.Abs(off) < tolerance) {
			t.Errorf("%d×%d: a row sum is off by %.1e", rows, cols, off)
		}
		if off := colSums[0]/(row[0]/rowSums[0]*float64(rows)) - 1; !(math.Abs(off) < tolerance) {
			t.Errorf("%d×%d: a column sum is off by %.1e", rows, cols, off)
		}
	}
}
