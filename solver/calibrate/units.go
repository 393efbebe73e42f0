package calibrate

import (
	"context"
	"fmt"
	"math"

	"github.com/odfit/odfit/solver"
)

// A Plan is a search cut into units. A unit's result depends on no other unit,
// so units may run in any order, at once, on any models of the same problem.
type Plan interface {
	// Len returns the number of units.
	Len() int
	// Run does unit k on a model. It calls neither Trace nor Progress.
	Run(ctx context.Context, model *solver.Model, k int) (Unit, error)
	// Finish turns all the units, in order, into a result on the plan's own model.
	Finish(ctx context.Context, units []Unit) (*Result, error)
}

// A Unit is the outcome of one start, or of one point of a profile. It is plain data.
type Unit struct {
	Best Point
	// Settled says whether the unit's search ended at its goal.
	Settled bool
	// Trace holds every point evaluated, if the plan's settings have a Trace.
	Trace []Point
	Work  Work
}

// forUnit returns the search on a model, with its work and its trace going to unit.
func (s *search) forUnit(model *solver.Model, unit *Unit) *search {
	other := s.on(model)
	other.work, other.settings.Progress = &unit.Work, nil
	if s.settings.Trace != nil {
		other.settings.Trace = func(point Point) { unit.Trace = append(unit.Trace, point) }
	}
	return other
}

// after returns the search with the work of all units done, and the best of them.
func (s *search) after(plan Plan, units []Unit) (*search, Unit, error) {
	if len(units) != plan.Len() {
		return nil, Unit{}, fmt.Errorf("the plan has %d units, not %d", plan.Len(), len(units))
	}
	other, best := *s, units[0]
	other.work, other.settings.Progress = &Work{}, nil
	for k, unit := range units {
		if len(unit.Best.Values) != len(s.bounds) || math.IsNaN(unit.Best.Objective) {
			return nil, Unit{}, fmt.Errorf("unit %d is not a result of %s", k, s.formula)
		}
		if other.work.Add(unit.Work); unit.Best.Better(best.Best) {
			best = unit
		}
	}
	return &other, best, nil
}

func checkUnit(k, count int) error {
	if k < 0 || k >= count {
		return fmt.Errorf("there is no unit %d among %d", k, count)
	}
	return nil
}

// runPlan does the units one after another.
func (s *search) runPlan(ctx context.Context, plan Plan) (*Result, error) {
	var units []Unit
	for k := range plan.Len() {
		unit, err := plan.Run(ctx, s.model, k)
		if err != nil {
			return nil, err
		}
		for _, point := range unit.Trace {
			s.settings.Trace(point)
		}
		unit.Trace = nil
		units = append(units, unit)
		s.progress(k+1, plan.Len())
	}
	r, err := plan.Finish(ctx, units)
	if err == nil {
		s.work.Add(r.Work)
	}
	return r, err
}

func (s *search) progress(done, total int) {
	if s.settings.Progress != nil {
		s.settings.Progress(done, total)
	}
}
