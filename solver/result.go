package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver/cost"
)

// Status says how a balancing ended.
type Status int

const (
	// Converged means that every zone's total is met within the tolerance.
	Converged Status = iota + 1
	// IterationLimit means that Settings.MaxIterations ran out first.
	IterationLimit
	// Stalled means that rounding prevented further progress.
	Stalled
)

func (s Status) String() string {
	switch s {
	case Converged:
		return "converged"
	case IterationLimit:
		return "reached the iteration limit"
	case Stalled:
		return "stalled"
	default:
		return fmt.Sprintf("Status(%d)", int(s))
	}
}

// Potentials are the x and y of exp(x[i] + y[j] − T[i][j]), with T measured from
// a typical pair's cost. They are zero for zones without trips. They change
// smoothly with the cost, so they may be extrapolated to warm-start another.
type Potentials struct {
	Row, Col []float64
}

// A Result describes balanced flows. The flows themselves stay in the backend,
// so its methods work until the model is closed.
type Result struct {
	Status Status
	// MaxError is the largest relative error of any constrained total in the
	// flows, with an allowance for the rounding of its own measurement.
	MaxError float64
	// Iterations counts the points evaluated, and Passes all reads of the matrix.
	Iterations, Passes int
	Cost               cost.Function
	Potentials         Potentials

	model     *Model
	workspace kernels.Workspace // that computed it
	flows     scaled
	blended   bool
	tolerance float64
	evaluator *cost.Evaluator
	pattern   *pattern
}

func (r *run) result(fn cost.Function, status Status) *Result {
	fn.Values, fn.Tables = slices.Clone(fn.Values), slices.Clone(fn.Tables)
	if len(fn.Tables) > 0 { // the caller may go on to change them
		r.expr = r.expr.Clone()
		for k := range fn.Tables {
			fn.Tables[k].Edges, fn.Tables[k].Costs = r.expr.Tables[k].Edges, r.expr.Tables[k].Values
		}
	}
	x, level := r.rowSums, r.evaluator.Level(r.expr)
	for i := range x {
		x[i] = finiteOrZero(r.x0[i] + math.Log(r.u[i]) - level)
	}
	return &Result{
		Status: status, MaxError: r.maxError, Iterations: r.iterations, Passes: r.passes, Cost: fn, Potentials: Potentials{x, r.y},
		model: r.Model, workspace: r.workspace, flows: r.scaled, blended: r.blended, tolerance: r.tolerance,
		evaluator: r.evaluator, pattern: r.pattern,
	}
}

// Model returns the model that the flows belong to.
func (r *Result) Model() *Model { return r.model }

// Warnings lists what a user should know about the data and these flows.
func (r *Result) Warnings() []string {
	warnings := slices.Concat(r.model.warnings, r.evaluator.Warnings(r.flows.expr))
	if r.pattern.warning != "" {
		warnings = append(warnings, r.pattern.warning)
	}
	if r.Status != Converged {
		warnings = append(warnings, fmt.Sprintf("balancing %v after %d iterations: a zone total is off by %.2g, and the tolerance is %.2g",
			r.Status, r.Iterations, r.MaxError, r.tolerance))
	}
	return warnings
}

// load puts the result's kernel back in the workspace, if another has replaced it.
func (r *Result) load() error {
	m := r.model
	switch {
	case m.workspace == nil:
		return errClosed
	case m.loaded == r:
		return nil
	case r.workspace == m.workspace && !r.blended:
		m.loaded = r
		return m.workspace.SetKernel(r.pattern.masked(r.flows.expr), r.flows.x0, r.flows.y0)
	}
	// Averaged flows, and flows from before a change of precision, must be found again.
	again, err := m.Balance(context.Background(), r.Cost, &Options{Start: &r.Potentials, Tolerance: r.tolerance})
	if err != nil {
		return err
	}
	r.workspace, r.flows, r.blended, r.Status, r.MaxError = again.workspace, again.flows, again.blended, again.Status, again.MaxError
	m.loaded = r
	return nil
}

// Rows writes the flows of as many whole rows as dst holds, starting at row first.
func (r *Result) Rows(dst []float64, first int) error {
	rows, cols := r.model.Dims()
	if len(dst)%cols != 0 || first < 0 || first+len(dst)/cols > rows {
		return fmt.Errorf("%d values from row %d are not whole rows of a %d×%d matrix", len(dst), first, rows, cols)
	}
	if err := r.load(); err != nil {
		return err
	}
	return r.model.workspace.Flows(dst, first, r.flows.u, r.flows.v)
}

// Flows returns the whole matrix. Use Rows for a large city.
func (r *Result) Flows() (*kernels.Dense[float64], error) {
	rows, cols := r.model.Dims()
	if err := kernels.CheckMemory(8 * float64(rows) * float64(cols)); err != nil {
		return nil, err
	}
	flows := kernels.NewDense[float64](rows, cols)
	return flows, r.Rows(flows.Values, 0)
}

var errNoObserved = errors.New("there are no observed trips to compare the flows with")

// Loss compares the flows with the observed trips.
func (r *Result) Loss() (kernels.Loss, error) {
	if r.model.data.Observed == nil {
		return kernels.Loss{}, errNoObserved
	}
	if err := r.load(); err != nil {
		return kernels.Loss{}, err
	}
	return r.model.workspace.Loss(r.flows.u, r.flows.v)
}

// Histogram sums the modelled and the observed trips over bins of an attribute,
// divided at ascending edges. The first and last bins are open-ended.
func (r *Result) Histogram(attribute string, edges []float64) (modelled, observed []float64, err error) {
	a, err := r.evaluator.Attribute(attribute)
	if err != nil {
		return nil, nil, err
	}
	carve(len(edges)+1, &modelled, &observed)
	if err := (cost.Function{Tables: []cost.Table{{Attribute: attribute, Edges: edges, Costs: modelled}}}).Check(); err != nil {
		return nil, nil, err
	}
	if err := r.load(); err != nil {
		return nil, nil, err
	}
	return modelled, observed, r.model.workspace.Histogram(modelled, observed, r.flows.u, r.flows.v, kernels.Bins{Attribute: a, Edges: edges})
}

// Mean returns an attribute's mean over the modelled trips, and over the
// observed ones, which is zero if there are none.
func (r *Result) Mean(attribute string) (modelled, observed float64, err error) {
	a, err := r.evaluator.Attribute(attribute)
	if err != nil {
		return 0, 0, err
	}
	if err := r.load(); err != nil {
		return 0, 0, err
	}
	m := r.model
	fields := []kernels.Field{{Expr: kernels.Expr{Terms: []kernels.Term{{Coef: 1, Factors: []kernels.Plane{{Attribute: a}}}}}}}
	rows, cols := m.marginVectors(1)
	if err := m.workspace.Margins(rows, cols, r.flows.u, r.flows.v, fields, false); err != nil {
		return 0, 0, err
	}
	sum := floats.Sum(rows[0])
	if m.observedTrips == 0 {
		return sum / m.trips, 0, nil
	}
	moments, err := m.workspace.Moments(r.flows.u, r.flows.v, fields, kernels.PoissonMoments)
	if err != nil {
		return 0, 0, err
	}
	return sum / m.trips, (sum + moments.Score[0]) / m.observedTrips, nil
}
