package calibrate

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// A search holds what every method needs: the model, the formula and the range of each parameter.
type search struct {
	model     *solver.Model
	formula   *cost.Formula
	evaluator *cost.Evaluator
	settings  Settings
	// bounds has equal ends for a fixed parameter, and free lists the others.
	bounds []cost.Bound
	free   []int
	work   *Work
}

func newSearch(model *solver.Model, formula *cost.Formula, settings *Settings) (*search, error) {
	if model.ObservedTrips() == 0 {
		return nil, errNoTrips
	}
	return boundedSearch(model, formula, settings)
}

// boundedSearch settles the range of each parameter. It needs no observed trips.
func boundedSearch(model *solver.Model, formula *cost.Formula, settings *Settings) (*search, error) {
	if formula == nil {
		return nil, errors.New("calibration needs a cost formula")
	}
	s := &search{model: model, formula: formula, bounds: formula.Bounds(), work: &Work{}}
	if settings != nil {
		s.settings = *settings
	}
	if s.settings.Loss != MSE && s.settings.Loss != Poisson {
		return nil, fmt.Errorf("there is no loss %d", s.settings.Loss)
	}
	if err := s.applyBounds(); err != nil {
		return nil, err
	}
	for k, bound := range s.bounds {
		if bound.Low < bound.High {
			s.free = append(s.free, k)
		}
	}
	var err error
	s.evaluator, err = model.Evaluator(formula)
	return s, err
}

func (s *search) applyBounds() error {
	for _, name := range slices.Sorted(maps.Keys(s.settings.Bounds)) {
		k, err := s.formula.Index(name)
		if err != nil {
			return err
		}
		bound := s.settings.Bounds[name]
		if !(bound.Low <= bound.High) || math.IsInf(bound.Low, 1) || math.IsInf(bound.High, -1) {
			return fmt.Errorf("the bound %g:%g of %s holds no number", bound.Low, bound.High, name)
		}
		s.bounds[k] = bound
	}
	for _, name := range slices.Sorted(maps.Keys(s.settings.Fixed)) {
		k, err := s.formula.Index(name)
		if err != nil {
			return err
		}
		value := s.settings.Fixed[name]
		if bound, given := s.settings.Bounds[name]; !isFinite(value) || (given && clamp(value, bound) != value) {
			return fmt.Errorf("%s is set to %g, which is not a number within its bound", name, value)
		}
		s.bounds[k] = cost.Bound{Low: value, High: value}
	}
	return nil
}

func clamp(x float64, bound cost.Bound) float64 { return min(max(x, bound.Low), bound.High) }

// on returns the same search on another model of the same attributes. Its points are not traced.
func (s *search) on(model *solver.Model) *search {
	other := *s
	other.model, other.settings.Trace = model, nil
	return &other
}

func (s *search) function(values []float64) cost.Function {
	return cost.Function{Formula: s.formula, Values: values, Tables: s.settings.Tables}
}

// An evaluation is a point with its flows, which are nil if the cost was too large to balance.
type evaluation struct {
	Point
	flows   *solver.Result
	metrics Metrics
}

func (e evaluation) potentials() *solver.Potentials {
	if !e.Converged {
		return nil
	}
	return &e.flows.Potentials
}

// usable reports whether the objective can be trusted.
func (e evaluation) usable() bool { return e.Converged && e.Objective < math.Inf(1) }

// evaluate balances one point. A tolerance of zero is the model's own.
func (s *search) evaluate(ctx context.Context, values []float64, start *solver.Potentials, tolerance float64) (evaluation, error) {
	e := evaluation{Point: Point{Values: slices.Clone(values), Objective: math.Inf(1)}}
	flows, err := s.model.Balance(ctx, s.function(values), &solver.Options{Start: start, Tolerance: tolerance})
	if err == nil {
		if e.metrics, err = Measure(flows); err != nil {
			return e, err
		}
		e.flows, e.Objective, e.Converged = flows, e.metrics.objective(s.settings.Loss), flows.Status == solver.Converged
		s.work.Iterations += flows.Iterations
	} else if !errors.Is(err, solver.ErrCostTooLarge) {
		return e, err
	}
	s.record(e.Point)
	return e, nil
}

func (s *search) record(point Point) {
	if s.work.Evaluations++; !point.Converged {
		s.work.Unconverged++
	}
	if s.settings.Trace != nil {
		s.settings.Trace(point)
	}
}

// result wraps up a search whose best point has been balanced to the model's tolerance.
func (s *search) result(best evaluation, converged bool) (*Result, error) {
	r, err := s.plainResult(best, converged)
	if err != nil {
		return nil, err
	}
	r.Warnings = append(r.Warnings, s.warnOfScale()...)
	return r, nil
}

// plainResult also serves fits to a summary, which do not depend on the scale of any observed trips.
func (s *search) plainResult(best evaluation, converged bool) (*Result, error) {
	switch {
	case best.flows == nil:
		return nil, fmt.Errorf("%w at every point tried; check the bounds and the attributes' units", solver.ErrCostTooLarge)
	case math.IsInf(best.Objective, 1):
		return nil, errors.New("the Poisson deviance is infinite: trips were observed where the totals allow none; use the mse loss, or totals that agree with the trips")
	}
	r := &Result{
		Converged: converged && best.Converged, Cost: best.flows.Cost, Flows: best.flows, Loss: s.settings.Loss,
		Objective: best.Objective, Metrics: best.metrics, Work: *s.work, Warnings: best.flows.Warnings(),
		Bounds: s.bounds, Free: make([]bool, len(s.bounds)), AtLimit: make([]bool, len(s.bounds)),
	}
	for _, k := range s.free {
		r.Free[k] = true
	}
	return r, nil
}

// toleratedScale is how far the sum of the totals may lie from that of the observed trips without a warning.
const toleratedScale = 0.05

// warnOfScale catches a survey that was not expanded to the zone totals. Both losses compare trips, not shares.
func (s *search) warnOfScale() []string {
	modelled, observed := s.model.Trips(), s.model.ObservedTrips()
	if math.Abs(modelled-observed) <= toleratedScale*observed {
		return nil
	}
	harm := "the parameters are bent to make up the difference"
	if s.settings.Loss == Poisson {
		harm = "the standard errors and the measures of fit mislead"
	}
	return []string{fmt.Sprintf("the zone totals sum to %.10g and the observed trips to %.10g, so %s; scale the totals to %.10[2]g", modelled, observed, harm)}
}
