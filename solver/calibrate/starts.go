package calibrate

import (
	"math"
	"slices"

	"github.com/odfit/odfit/solver/cost"
)

// A recipe describes a starting point in terms that do not depend on units.
type recipe struct {
	// exponent is shared out among the exponents of a term.
	exponent float64
	// spread is how much the cost varies among the pairs, shared out among the terms.
	spread float64
}

// recipes run from the likeliest to the least likely.
var recipes = []recipe{{0.6, 5}, {1.3, 3}, {0.15, 9}, {1, 16}, {2.2, 8}, {0.4, 1}}

// starts returns the distinct starting points, at most count of them.
func (c *coordinates) starts(count int) [][]float64 {
	var starts [][]float64
	for _, r := range recipes[:min(count, len(recipes))] {
		start := c.start(r)
		if !slices.ContainsFunc(starts, func(known []float64) bool { return slices.Equal(known, start) }) {
			starts = append(starts, start)
		}
	}
	return starts
}

func (c *coordinates) start(r recipe) []float64 {
	values := make([]float64, len(c.bounds))
	var multipliers []int
	for k, role := range c.roles {
		if values[k] = clamp(1, c.box[k]); role.Exponent {
			values[k] = within(r.exponent/float64(c.sharers(k)), c.box[k])
		} else if c.isFree(k) {
			multipliers = append(multipliers, k)
		}
	}
	for _, k := range multipliers {
		direction := make([]float64, len(values))
		direction[k] = 1
		_, spread := c.evaluator.Range(c.evaluator.Derivative(values, direction))
		if size := r.spread / float64(len(multipliers)) / spread; size > 0 && !math.IsInf(size, 1) {
			values[k] = within(c.deterringSign(k, values)*size, c.box[k])
		}
	}
	return values
}

// sharers counts the powers in the term of an exponent.
func (c *coordinates) sharers(exponent int) int {
	for _, role := range c.roles {
		if slices.ContainsFunc(role.Powers, func(p cost.PowerRole) bool { return p.Param == exponent }) {
			return len(role.Powers)
		}
	}
	return 1
}

// deterringSign is the sign of a coefficient for which its term grows with its attributes.
func (c *coordinates) deterringSign(k int, values []float64) float64 {
	role := c.roles[k]
	var exponents float64
	for _, p := range role.Powers {
		exponents += p.At(values)
	}
	if (role.Number < 0) != (role.PowersOnly && exponents < 0) {
		return -1
	}
	return 1
}

// within returns x if the bound allows it. If only the sign is wrong, it returns
// a small value of the other sign: zero would leave an exponent with nothing to act on.
func within(x float64, bound cost.Bound) float64 {
	if clamped := clamp(x, bound); clamped*x > 0 && math.Abs(clamped) >= 0.01*min(math.Abs(x), bound.High-bound.Low) {
		return clamped
	}
	return clamp(-x/4, bound)
}
