package calibrate

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

const defaultStarts = 16

type multistart struct{ *search }

// PlanStarts plans the Multistart method. Each unit descends from one random start.
func PlanStarts(model *solver.Model, formula *cost.Formula, settings *Settings) (Plan, error) {
	s, err := checkedSearch(model, formula, settings)
	if err != nil {
		return nil, err
	}
	return multistart{s}, nil
}

func (m multistart) Len() int { return cmp.Or(m.settings.Starts, defaultStarts) }

func (m multistart) Run(ctx context.Context, model *solver.Model, k int) (Unit, error) {
	var unit Unit
	if err := checkUnit(k, m.Len()); err != nil {
		return unit, err
	}
	c := m.forUnit(model, &unit).coordinates()
	end, err := c.descend(ctx, c.randomStart(rand.New(rand.NewPCG(m.settings.Seed, uint64(k)))), c.fineGoal(), nil)
	unit.Best, unit.Settled = end.Point, end.settled
	return unit, err
}

func (m multistart) Finish(ctx context.Context, units []Unit) (*Result, error) {
	s, best, err := m.after(m, units)
	if err != nil {
		return nil, err
	}
	r, err := s.coordinates().polish(ctx, [][]float64{best.Best.Values})
	if err != nil {
		return nil, err
	}
	r.Starts = len(units)
	for _, unit := range units {
		if unit.Best.Converged && unit.Best.Objective <= r.Objective*(1+roughGoal) {
			r.Agreeing++
		}
	}
	if r.Agreeing == 1 && len(units) > 1 {
		r.Warnings = append(r.Warnings, "only one start reached this optimum, so more starts may find a better one")
	}
	return r, nil
}

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

// randomStart draws a parameter evenly if it has two bounds, and otherwise from
// the data's scale. Exponents come first, since the scale of a term depends on them.
func (c *coordinates) randomStart(random *rand.Rand) []float64 {
	drawn := *c
	drawn.box = slices.Clone(c.box)
	for _, exponents := range []bool{true, false} {
		for _, k := range c.free {
			if c.roles[k].Exponent != exponents {
				continue
			}
			box := c.box[k]
			value := drawn.start(recipe{logUniform(random, 0.1, 2.5), logUniform(random, 0.5, 25)})[k]
			if share := random.Float64(); isFinite(box.High - box.Low) {
				value = box.Low + share*(box.High-box.Low)
			} else if share < 0.2 && clamp(-value/4, box) == -value/4 { // the unlikely sign
				value /= -4
			}
			drawn.box[k] = cost.Bound{Low: value, High: value}
		}
	}
	return drawn.start(recipes[0])
}
