package calibrate

import (
	"math"
	"slices"

	"github.com/odfit/odfit/solver/cost"
)

// keepOffZero lifts the exponents of a sloped term that are too near zero.
func (c *coordinates) keepOffZero(position []float64) {
	if c.followers != nil {
		position[c.leader] = math.Copysign(max(math.Abs(position[c.leader]), c.flattest), position[c.leader])
	}
	for _, k := range c.free {
		norm := exponentNorm(c.roles[k], position)
		if !c.flattens(k) || k == c.joint || norm >= c.flattest {
			continue
		}
		for _, p := range c.roles[k].Powers {
			if c.isFree(p.Param) && norm > 0 {
				position[p.Param] = clamp(position[p.Param]*c.flattest/norm, c.box[p.Param])
			} else if c.isFree(p.Param) {
				position[p.Param] = clamp(c.flattest, c.box[p.Param])
			}
		}
	}
}

// jointExponents returns the exponents of coefficient k's term, if they are several and all free.
func (c *coordinates) jointExponents(k int) (exponents []int) {
	powers := c.roles[k].Powers
	if !c.flattens(k) || len(powers) < 2 || slices.ContainsFunc(powers, func(p cost.PowerRole) bool { return !c.isFree(p.Param) }) {
		return nil
	}
	for _, p := range powers {
		exponents = append(exponents, p.Param)
	}
	slices.Sort(exponents)
	return slices.Compact(exponents)
}

// leadsItsTerm reports whether an exponent is the largest of several in a term.
// If all fell to zero in one step, their proportions would be lost.
func (c *coordinates) leadsItsTerm(exponent int, values []float64) bool {
	return slices.ContainsFunc(c.free, func(k int) bool {
		exponents := c.jointExponents(k)
		return slices.Contains(exponents, exponent) &&
			!slices.ContainsFunc(exponents, func(other int) bool { return math.Abs(values[other]) > math.Abs(values[exponent]) })
	})
}

// Joint exponents under this size are taken as ratios to the largest.
const nearlyFlat = 0.05

// withRatios returns coordinates in which one term's nearly flat exponents are
// the largest of them and the others' ratios to it, or c if there is no such
// term. Near zero, the cost follows those ratios and hardly the size.
func (c *coordinates) withRatios(values []float64) *coordinates {
	for _, k := range c.free {
		exponents := c.jointExponents(k)
		boundNearby := func(e int) bool {
			near := func(end float64) bool { return end != 0 && math.Abs(end) < 4*nearlyFlat }
			return near(c.bounds[e].Low) || near(c.bounds[e].High) || c.bounds[e].Low > 0 || c.bounds[e].High < 0
		}
		if norm := exponentNorm(c.roles[k], values); len(exponents) < 2 || norm == 0 || norm >= nearlyFlat || slices.ContainsFunc(exponents, boundNearby) {
			continue
		}
		r := c.coordinates()
		r.joint, r.leader = k, exponents[slices.IndexFunc(exponents, func(e int) bool { return c.leadsItsTerm(e, values) })]
		r.followers = slices.DeleteFunc(slices.Clone(exponents), func(e int) bool { return e == r.leader })
		r.boundRatios(values[r.leader] > 0, append(exponents, k))
		return r
	}
	return c
}

// boundRatios keeps the leader on its side of zero, unless every parameter of the term may change sign.
func (c *coordinates) boundRatios(positive bool, params []int) {
	if slices.ContainsFunc(params, func(k int) bool { return c.bounds[k].Low == 0 || c.bounds[k].High == 0 }) {
		if positive {
			c.box[c.leader].Low = c.flattest
		} else {
			c.box[c.leader].High = -c.flattest
		}
	}
	for _, e := range c.followers {
		c.box[e] = cost.Unbounded()
		if bound := c.bounds[e]; (bound.Low == 0 && positive) || (bound.High == 0 && !positive) {
			c.box[e].Low = 0
		} else if bound.Low == 0 || bound.High == 0 {
			c.box[e].High = 0
		}
	}
}

// ratiosSuit reports whether the exponents are still small, and the leader still among the largest.
func (c *coordinates) ratiosSuit(values []float64) bool {
	norm := exponentNorm(c.roles[c.joint], values)
	return norm < 2*nearlyFlat && !slices.ContainsFunc(c.followers, func(e int) bool { return math.Abs(values[e]) > 2*math.Abs(values[c.leader]) })
}
