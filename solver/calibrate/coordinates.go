package calibrate

import (
	"math"
	"slices"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver/cost"
)

// coordinates are the space in which the descent moves.
//
// A constant added to the cost changes nothing, so a·xᵍ has a long curved valley
// toward g = 0, and its a depends on the unit of x. In place of a, the descent
// moves a·g·x̄ᵍ, the slope of the cost against ln x at a typical x̄. The valley is
// then straight, and no step depends on units.
//
// a·xᵍ − b·ln x has a second valley, in which a and b grow, g shrinks and the two
// terms nearly cancel. There the descent moves their net slope, and the
// curvature a·g²·x̄ᵍ.
type coordinates struct {
	*search
	roles []cost.Role
	// sloped marks the coefficients that are replaced in this way.
	sloped []bool
	// box bounds the coordinates. It keeps exponents off zero, where a is infinite.
	box []cost.Bound
	// flattest is the least size of a sloped term's exponents.
	flattest float64
	// power and log are the coefficients a and b of the second valley, or −1 outside it.
	power, log int
	// joint is the coefficient whose followers are taken as ratios to their leader, or −1.
	joint, leader int
	followers     []int
}

func (s *search) coordinates() *coordinates { return s.coordinatesWith(-1, -1) }

func (s *search) coordinatesWith(power, log int) *coordinates {
	c := &coordinates{
		search: s, roles: s.evaluator.Roles(), sloped: make([]bool, len(s.bounds)), box: slices.Clone(s.bounds),
		flattest: 1e-6, power: power, log: log, joint: -1,
	}
	// The derivative along g loses digits in proportion to 1/g, or to 1/g² in the second valley.
	if s.model.Settings().Precision == kernels.Float32 {
		c.flattest = 1e-3
	}
	if log >= 0 {
		c.flattest, c.box[log] = math.Sqrt(c.flattest), cost.Unbounded()
	}
	for _, k := range s.free {
		role := c.roles[k]
		c.sloped[k] = role.Scales && boundsSignOnly(s.bounds[k]) &&
			slices.ContainsFunc(role.Powers, func(p cost.PowerRole) bool { return c.isFree(p.Param) })
		if !c.flattens(k) || len(role.Powers) > 1 {
			continue
		}
		flattest := c.flattest / math.Abs(role.Powers[0].Exponent)
		if g := &c.box[role.Powers[0].Param]; g.Low >= 0 {
			g.Low = min(max(g.Low, flattest), g.High)
		} else if g.High <= 0 {
			g.High = max(min(g.High, -flattest), g.Low)
		}
	}
	return c
}

// boundsSignOnly reports whether a bound on a coefficient is also a bound on its multiples.
func boundsSignOnly(bound cost.Bound) bool {
	return (bound.Low == 0 || math.IsInf(bound.Low, 0)) && (bound.High == 0 || math.IsInf(bound.High, 0))
}

// suitedTo returns the coordinates for a point, which are c unless it has entered or left
// the second valley, or the region where joint exponents are nearly flat.
func (c *coordinates) suitedTo(values []float64) *coordinates {
	cancelled := func(power, log int) float64 { return -values[log] / c.logEquivalent(power, log, values) }
	if c.log >= 0 {
		if cancelled(c.power, c.log) > 0.3 {
			return c
		}
		return c.coordinates()
	}
	if c.followers != nil {
		if c.ratiosSuit(values) {
			return c
		}
		return c.coordinates().withRatios(values)
	}
	for _, power := range c.free {
		role := c.roles[power]
		if !c.flattens(power) || len(role.Powers) > 1 || exponentNorm(role, values) < math.Sqrt(c.flattest) {
			continue
		}
		for _, log := range c.free {
			if c.roles[log].LogOf == role.Powers[0].Attribute && boundsSignOnly(c.bounds[log]) && values[power] != 0 && cancelled(power, log) > 0.5 {
				return c.coordinatesWith(power, log)
			}
		}
	}
	return c.withRatios(values)
}

// logEquivalent is the value of b whose term would have the slope that a's term has.
func (c *coordinates) logEquivalent(power, log int, values []float64) float64 {
	p := c.roles[power].Powers[0]
	return c.roles[power].Number / c.roles[log].Number * values[power] * p.At(values) * math.Exp(p.At(values)*p.Typical)
}

func (s *search) isFree(k int) bool { return slices.Contains(s.free, k) }

// flattens reports whether k is a sloped coefficient whose term tends to a constant.
func (c *coordinates) flattens(k int) bool { return c.sloped[k] && c.roles[k].PowersOnly }

func exponentNorm(role cost.Role, values []float64) (norm float64) {
	for _, p := range role.Powers {
		norm = math.Hypot(norm, p.At(values))
	}
	return norm
}

// scale is the ratio of coordinate k to parameter k. It depends on exponents alone.
func (c *coordinates) scale(k int, values []float64) float64 {
	if !c.sloped[k] {
		return 1
	}
	role := c.roles[k]
	var logTypical float64
	for _, p := range role.Powers {
		logTypical += p.At(values) * p.Typical
	}
	switch {
	case !role.PowersOnly:
		return math.Exp(logTypical)
	case k == c.power:
		return math.Exp(logTypical) * role.Powers[0].At(values) * role.Powers[0].At(values)
	case len(role.Powers) == 1 && c.bounds[k] == cost.Unbounded(): // g may pass through zero, as a changes sign
		return math.Exp(logTypical) * role.Powers[0].At(values)
	case k == c.joint && c.bounds[k] == cost.Unbounded():
		return math.Exp(logTypical) * math.Copysign(exponentNorm(role, values), values[c.leader])
	default:
		return math.Exp(logTypical) * exponentNorm(role, values)
	}
}

func (c *coordinates) position(values []float64) []float64 {
	position := slices.Clone(values)
	for _, k := range c.free {
		position[k] *= c.scale(k, values)
	}
	for _, e := range c.followers {
		position[e] /= values[c.leader]
	}
	if c.log >= 0 {
		position[c.log] += c.logEquivalent(c.power, c.log, values)
	}
	return position
}

func (c *coordinates) values(position []float64) []float64 {
	values := slices.Clone(position)
	for _, e := range c.followers {
		values[e] = clamp(position[e]*position[c.leader], c.bounds[e])
	}
	for _, k := range c.free {
		values[k] /= c.scale(k, values)
	}
	if c.log >= 0 {
		values[c.log] = clamp(values[c.log]-c.logEquivalent(c.power, c.log, values), c.bounds[c.log])
	}
	return values
}

// directions returns, for each free coordinate, the derivative of the parameters along it.
func (c *coordinates) directions(values []float64) [][]float64 {
	directions := make([][]float64, len(c.free))
	for n, moved := range c.free {
		direction := make([]float64, len(values))
		direction[moved] = 1 / c.scale(moved, values)
		for _, e := range c.followers {
			switch moved {
			case c.leader:
				direction[e] = values[e] / values[c.leader]
			case e:
				direction[e] = values[c.leader]
			}
		}
		for _, k := range c.free {
			if !c.sloped[k] {
				continue
			}
			norm := exponentNorm(c.roles[k], values)
			for _, p := range c.roles[k].Powers {
				if !c.isFree(p.Param) {
					continue
				}
				logSlope := p.Typical // of the scale, against the exponent
				if k == c.power {
					logSlope += 2 / p.At(values)
				} else if c.roles[k].PowersOnly {
					logSlope += p.At(values) / (norm * norm)
				}
				direction[k] -= values[k] * p.At(direction) * logSlope
			}
		}
		if c.log >= 0 {
			p := c.roles[c.power].Powers[0]
			growth := direction[c.power]/values[c.power] + p.At(direction)*(p.Typical+1/p.At(values))
			direction[c.log] -= growth * c.logEquivalent(c.power, c.log, values)
		}
		directions[n] = direction
	}
	return directions
}
