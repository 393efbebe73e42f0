package calibrate

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/odfit/odfit/solver/cost"
)

const (
	annealStepsPerParam = 400
	// The energy is ln of the loss, so a temperature is a relative rise that is often accepted.
	hottest, coldest = 0.5, 1e-4
	// walkSpread keeps a walk without bounds from costs so steep that the loss no longer changes.
	walkSpread = 100
	// targetAcceptance is the best rate for a walk that moves one coordinate at a time.
	targetAcceptance = 0.44
)

// anneal runs the Metropolis walk as it cools, then descends from the best point that it met.
func (s *search) anneal(ctx context.Context) (*Result, error) {
	c, random := s.coordinates(), rand.New(rand.NewPCG(s.settings.Seed, 0))
	start := c.randomStart(random)
	if len(c.free) == 0 {
		return c.polish(ctx, [][]float64{start})
	}
	current, err := c.evaluate(ctx, start, nil, loosestTolerance)
	if err != nil {
		return nil, err
	}
	best, steps := current.Point, cmp.Or(s.settings.Evaluations, annealStepsPerParam*len(c.free))
	strides := slices.Repeat([]float64{2}, len(c.free))
	for step := 1; step < steps; step++ {
		temperature, n := hottest*math.Pow(coldest/hottest, float64(step)/float64(steps)), step%len(c.free)
		values := c.neighbour(current.Values, n, strides[n]*random.NormFloat64())
		// Drawing the threshold whatever happens keeps walks in step across backends.
		threshold, accepted := current.Objective*math.Exp(temperature*random.ExpFloat64()), 0.0
		if c.mayWalk(current.Values, values, c.free[n]) {
			trial, err := c.evaluate(ctx, values, current.potentials(), min(loosestTolerance, temperature/30))
			if err != nil {
				return nil, err
			}
			if !current.usable() || (trial.usable() && trial.Objective <= threshold) {
				current, accepted = trial, 1
			}
			if trial.Better(best) {
				best = trial.Point
			}
		}
		strides[n] = min(8, strides[n]*math.Exp(0.3*(accepted-targetAcceptance)))
		s.progress(step+1, steps)
	}
	s.settings.Progress = nil
	return c.polish(ctx, [][]float64{best.Values})
}

// neighbour moves free coordinate n by so many units of cost, and reflects it off its bounds.
func (c *coordinates) neighbour(values []float64, n int, move float64) []float64 {
	k, from := c.free[n], c.position(values)
	unit := c.unitAlong(values, c.directions(values)[n])
	if c.roles[k].Exponent {
		unit = min(unit, 0.25) // under a weak term, an exponent's unit is vast
	}
	to := slices.Clone(from)
	to[k] += move * min(unit, c.box[k].High-c.box[k].Low)
	to[k] = clamp(2*clamp(to[k], c.box[k])-to[k], c.box[k])
	c.keepOffZero(to)
	return c.values(to)
}

// mayWalk refuses a move of parameter k to a very steep cost, unless its bounds ask for that.
func (c *coordinates) mayWalk(from, to []float64, k int) bool {
	spread := c.spreadAt(to)
	return spread <= max(walkSpread, c.spreadAt(from)) || (isFinite(spread) && isFinite(c.bounds[k].High-c.bounds[k].Low))
}

// spreadAt is how much the formula's cost varies among the pairs.
func (s *search) spreadAt(values []float64) float64 {
	expr, err := s.evaluator.Cost(cost.Function{Formula: s.formula, Values: values})
	if err != nil {
		return math.Inf(1)
	}
	_, spread := s.evaluator.Range(expr)
	return spread
}
