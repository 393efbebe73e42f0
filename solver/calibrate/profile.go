package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// A Curve is the loss along one parameter.
type Curve struct {
	Param string
	// Index is the parameter's position in each point's Values.
	Index int
	// Points ascend in the parameter. Draw only those that converged.
	Points []Point
}

// A profile is the paper's nested search.
type profile struct {
	*search
	axis  Axis
	param int
}

// maxProfilePoints bounds a profile, each point of which is a whole calibration.
const maxProfilePoints = 1_000_000

// PlanProfile plans the search of settings.Profile. Each unit holds the
// parameter at one value, and searches the others by settings.Method.
func PlanProfile(model *solver.Model, formula *cost.Formula, settings *Settings) (Plan, error) {
	s, err := checkedSearch(model, formula, settings)
	if err != nil {
		return nil, err
	}
	return s.profile()
}

func (s *search) profile() (Plan, error) {
	if s.settings.Profile == nil {
		return nil, errors.New("a profile needs an axis")
	}
	axis := *s.settings.Profile
	k, err := s.formula.Index(axis.Param)
	if err = errors.Join(err, axis.check()); err != nil {
		return nil, err
	}
	bound, given := s.settings.Bounds[axis.Param]
	switch {
	case !s.isFree(k):
		return nil, fmt.Errorf("%s has a profile, and also a fixed value", axis.Param)
	case given && (axis.Low < bound.Low || axis.At(axis.Len()-1) > bound.High):
		return nil, fmt.Errorf("the profile of %s goes outside its bound %g:%g", axis.Param, bound.Low, bound.High)
	case axis.Len() > maxProfilePoints:
		return nil, fmt.Errorf("the profile of %s has %d points; the limit is %d", axis.Param, axis.Len(), maxProfilePoints)
	}
	return profile{s, axis, k}, nil
}

// holding returns the search with parameter k fixed.
func (s *search) holding(k int, value float64) *search {
	other := *s
	other.bounds = slices.Clone(s.bounds)
	other.bounds[k] = cost.Bound{Low: value, High: value}
	other.free = slices.DeleteFunc(slices.Clone(s.free), func(free int) bool { return free == k })
	return &other
}

func (p profile) Len() int { return p.axis.Len() }

func (p profile) Run(ctx context.Context, model *solver.Model, k int) (Unit, error) {
	var unit Unit
	if err := checkUnit(k, p.Len()); err != nil {
		return unit, err
	}
	s := p.forUnit(model, &unit).holding(p.param, p.axis.At(k))
	r, err := s.run(ctx)
	switch {
	case errors.Is(err, solver.ErrCostTooLarge):
		unit.Best = Point{Values: s.coordinates().start(recipes[0]), Objective: math.Inf(1)}
	case err != nil:
		return unit, fmt.Errorf("at %s = %g: %w", p.axis.Param, p.axis.At(k), err)
	default:
		unit.Best, unit.Settled = Point{r.Cost.Values, r.Objective, r.Flows.Status == solver.Converged}, r.Converged
	}
	return unit, nil
}

func (p profile) Finish(ctx context.Context, units []Unit) (*Result, error) {
	s, best, err := p.after(p, units)
	if err != nil {
		return nil, err
	}
	values := best.Best.Values
	e, err := s.evaluate(ctx, values, nil, 0)
	if err != nil {
		return nil, err
	}
	curve, unsettled := &Curve{Param: p.axis.Param, Index: p.param}, 0
	for _, unit := range units {
		if curve.Points = append(curve.Points, unit.Best); !unit.Settled {
			unsettled++
		}
	}
	r, err := s.result(e, unsettled == 0)
	if err != nil {
		return nil, err
	}
	r.Profile = curve
	s.holding(p.param, values[p.param]).coordinates().suitedTo(values).noteLimits(r)
	if unsettled > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the search did not settle at %d of the profile's %d points", unsettled, len(units)))
	}
	if value := values[p.param]; p.Len() > 1 && (value == p.axis.At(0) || value == p.axis.At(p.Len()-1)) {
		r.AtLimit[p.param] = true
		r.Warnings = append(r.Warnings, fmt.Sprintf("the best point lies at the limit %s = %g of the profile", p.axis.Param, value))
	}
	return r, nil
}
