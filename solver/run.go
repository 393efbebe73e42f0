package solver

import (
	"context"
	"errors"
	"math"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver/cost"
)

var (
	errIterationLimit = errors.New("iteration limit")
	errStalled        = errors.New("no further progress")
)

// scaled describes flows as u·K·v, with K = exp(x0 + y0 − T) in the workspace.
// A zone with a zero total has the potential −Inf and the scaling zero.
type scaled struct {
	expr   kernels.Expr
	x0, y0 []float64
	u, v   []float64
	// colSums are the column sums of the flows.
	colSums []float64
}

// A run is one balancing. Its unknowns are the column potentials y: the rows
// are always solved exactly for them. Entries of y for zero totals stay zero.
type run struct {
	*Model
	scaled
	ctx       context.Context
	options   *Options
	evaluator *cost.Evaluator
	pattern   *pattern
	tolerance float64

	y []float64
	// logRatio is ln(attraction/column sum), the step that Sinkhorn would take.
	logRatio []float64
	rowSums  []float64 // of K·v
	// objective is the dual objective per trip, which every good step lowers.
	objective, maxError float64
	// noise bounds the rounding error of objective.
	noise float64

	iterations, passes int
	// kernels counts the calls of setKernel.
	kernels int
	blended bool
}

func (m *Model) newRun(ctx context.Context, fn cost.Function, options *Options) (*run, error) {
	if m.workspace == nil {
		return nil, errClosed
	}
	evaluator, err := m.Evaluator(fn.Formula)
	if err != nil {
		return nil, err
	}
	r := &run{Model: m, ctx: ctx, options: options, evaluator: evaluator, tolerance: max(m.settings.Tolerance, options.Tolerance)}
	if r.expr, r.pattern, err = m.expression(evaluator, fn); err != nil {
		return nil, err
	}
	rows, cols := m.Dims()
	carve(rows, &r.x0, &r.u, &r.rowSums)
	carve(cols, &r.y0, &r.v, &r.colSums, &r.y, &r.logRatio)
	return r, nil
}

func (r *run) setKernel() error {
	r.kernels++
	return r.workspace.SetKernel(r.pattern.masked(r.expr), r.x0, r.y0)
}

// carve allocates several vectors of n zeros at once.
func carve(n int, vectors ...*[]float64) {
	block := make([]float64, n*len(vectors))
	for k, vector := range vectors {
		*vector = block[k*n : (k+1)*n : (k+1)*n]
	}
}

// begin evaluates the warm start if there is one, and otherwise the potentials
// y. It guesses the row potentials, which saves a log-sum-exp pass if the guess
// is within the range of the scalings.
func (r *run) begin(y []float64) error {
	var rowShift float64
	start := r.options.Start
	if start != nil {
		y, rowShift = start.Col, r.evaluator.Level(r.expr)
	} else {
		rowShift, _ = r.evaluator.Range(r.expr)
	}
	for i, total := range r.productions {
		r.x0[i] = r.logProductions[i] + rowShift
		if start != nil && total > 0 {
			r.x0[i] = finiteOrZero(start.Row[i]) + rowShift
		}
	}
	for j, total := range r.attractions {
		if r.y[j] = 0; total > 0 {
			r.y[j] = finiteOrZero(y[j])
		}
	}
	r.absorbColumns()
	if err := r.setKernel(); err != nil {
		return err
	}
	return r.evaluate(r.y)
}

func finiteOrZero(x float64) float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0
	}
	return x
}

// shares returns ln of each destination's share of the trips: the potentials of a zero cost.
func (m *Model) shares() []float64 {
	y, logTrips := make([]float64, len(m.attractions)), math.Log(m.trips)
	for j := range y {
		y[j] = finiteOrZero(m.logAttractions[j] - logTrips)
	}
	return y
}

// evaluate moves to the column potentials y and solves the rows. It takes one
// pass, unless the scalings have left their safe range.
func (r *run) evaluate(y []float64) error {
	if err := r.countIteration(); err != nil {
		return err
	}
	copy(r.y, y)
	safe, err := r.scale()
	if err != nil {
		return err
	}
	if !safe {
		if err := r.absorb(); err != nil {
			return err
		}
	}
	if err := r.measure(); err != nil {
		return err
	}
	if r.options.Progress != nil {
		r.options.Progress(r.iterations, r.maxError)
	}
	return nil
}

func (r *run) countIteration() error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	if r.iterations >= r.settings.MaxIterations {
		return errIterationLimit
	}
	if r.iterations++; r.iterations == slowIterations {
		return r.checkPattern()
	}
	return nil
}

// scale runs the fused step at r.y, and reports whether all scalings are safe.
func (r *run) scale() (safe bool, err error) {
	for j, total := range r.attractions {
		if total > 0 {
			if !(math.Abs(r.y[j]-r.y0[j]) <= r.drift) {
				return false, nil
			}
			r.v[j] = math.Exp(r.y[j] - r.y0[j])
		}
	}
	r.passes++
	if err := r.workspace.Step(r.rowSums, r.colSums, r.v, r.productions); err != nil {
		return false, err
	}
	limit := math.Exp(r.drift)
	for i, total := range r.productions {
		if total > 0 {
			if r.u[i] = total / r.rowSums[i]; !(r.u[i] <= limit && r.u[i]*limit >= 1) {
				return false, nil
			}
		}
	}
	for j, v := range r.v {
		if r.colSums[j] *= v; invalidAmount(r.colSums[j]) {
			return false, nil
		}
	}
	return true, nil
}

func (r *run) absorbColumns() {
	for j, total := range r.attractions {
		if r.y0[j] = math.Inf(-1); total > 0 {
			r.y0[j] = r.y[j]
		}
	}
}

// absorb rebuilds the kernel at r.y from a log-sum-exp pass, so that all scalings are 1.
func (r *run) absorb() error {
	r.absorbColumns()
	clear(r.x0)
	if err := r.logSums(r.rowSums, r.productions, r.workspace.RowLogSumExp); err != nil {
		return err
	}
	for i, total := range r.productions {
		if r.x0[i] = math.Inf(-1); total > 0 {
			r.x0[i] = r.logProductions[i] - r.rowSums[i]
		}
	}
	if err := r.checkMagnitude(); err != nil {
		return err
	}
	if err := r.setKernel(); err != nil {
		return err
	}
	safe, err := r.scale()
	if err == nil && !safe {
		return r.tooLarge()
	}
	return err
}

// logSums sets the kernel and runs a log-sum-exp pass, in which every zone with a total must have an open pair.
func (r *run) logSums(dst, totals []float64, pass func([]float64) error) error {
	if err := r.setKernel(); err != nil {
		return err
	}
	r.passes++
	if err := pass(dst); err != nil {
		return err
	}
	for k, total := range totals {
		if total > 0 && (math.IsInf(dst[k], 0) || math.IsNaN(dst[k])) {
			if err := r.checkPattern(); err != nil {
				return err
			}
			return r.tooLarge()
		}
	}
	return nil
}

// magnitude bounds the potentials, and so the costs of the pairs that carry flow.
func (r *run) magnitude() float64 {
	var sum float64
	for _, potentials := range [][]float64{r.x0, r.y0} {
		var largest float64
		for _, p := range potentials {
			if p = math.Abs(p); p > largest && !math.IsInf(p, 0) {
				largest = p
			}
		}
		sum += largest
	}
	return sum
}

func (r *run) checkMagnitude() error {
	if r.magnitude() > r.largestPotential {
		return r.tooLarge()
	}
	return nil
}

// measure derives the error, the objective and the Sinkhorn step from the last pass.
func (r *run) measure() error {
	r.objective, r.maxError = 0, 0
	for i, total := range r.productions {
		if total > 0 {
			r.objective -= total * (r.x0[i] + math.Log(r.u[i]))
		}
	}
	underflow := false
	for j, total := range r.attractions {
		if total > 0 {
			r.objective -= total * r.y[j]
			ratio := r.colSums[j] / total
			r.maxError = max(r.maxError, math.Abs(ratio-1))
			r.logRatio[j] = -math.Log(ratio)
			underflow = underflow || r.colSums[j] < r.tiny
		}
	}
	r.objective /= r.trips
	r.maxError += r.rounding
	r.noise = r.rounding + 1e-14*(1+r.magnitude())
	if underflow && r.problem.Constraint == Doubly {
		return r.measureTinyColumns()
	}
	return nil
}

// measureTinyColumns takes the Sinkhorn step from a log-sum-exp pass.
func (r *run) measureTinyColumns() error {
	r.absorbColumns()
	for i, u := range r.u {
		r.x0[i] += math.Log(u)
	}
	if err := r.logSums(r.logRatio, r.attractions, r.workspace.ColLogSumExp); err != nil {
		return err
	}
	for j, logTotal := range r.logAttractions {
		r.logRatio[j] = finiteOrZero(logTotal - r.logRatio[j])
	}
	safe, err := r.scale()
	if err == nil && !safe {
		return r.tooLarge()
	}
	return err
}

func (r *run) converged() bool { return r.maxError <= r.tolerance }
