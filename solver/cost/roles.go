package cost

import "slices"

// A Role says what a parameter does in its formula, so that a search can choose
// starting values and coordinates for it.
type Role struct {
	// Exponent is set if the parameter is the exponent of some attribute.
	Exponent bool
	// Number is the product of the numbers and signs in the last term that the parameter multiplies.
	Number float64
	// Scales is set if the parameter appears just once, as the first multiplier
	// of a term. Powers then lists that term's powers.
	Scales bool
	Powers []PowerRole
	// PowersOnly is set if that term has no factors but powers, so that it
	// tends to a constant as the exponents tend to zero.
	PowersOnly bool
	// LogOf names the attribute if that term is a multiple of ln(attribute) alone.
	LogOf string
}

// A PowerRole is one factor x^p of a term, with p = Exponent, or
// p = Exponent·θ[Param] if Param is not negative.
type PowerRole struct {
	Attribute string
	Exponent  float64
	Param     int
	// Typical is ln of a typical x.
	Typical float64
}

// Roles returns the role of each parameter.
func (e *Evaluator) Roles() []Role {
	roles, uses := make([]Role, len(e.formula.params)), make([]int, len(e.formula.params))
	for _, t := range e.formula.terms {
		for _, k := range t.params {
			uses[k]++
			roles[k].Number = t.number
		}
		for _, p := range t.powers {
			if p.param != noParam {
				uses[p.param]++
				roles[p.param].Exponent = true
			}
		}
	}
	for _, t := range e.formula.terms {
		n := slices.IndexFunc(t.params, func(k int) bool { return uses[k] == 1 })
		if n < 0 {
			continue
		}
		role := &roles[t.params[n]]
		role.Scales, role.PowersOnly = true, len(t.plain)+len(t.logs) == 0
		if len(t.logs) == 1 && len(t.attributes()) == 1 && len(t.params) == 1 {
			role.LogOf = t.logs[0]
		}
		for _, p := range t.powers {
			role.Powers = append(role.Powers, PowerRole{p.attribute, p.exponent, p.param, e.typical[e.index[p.attribute]]})
		}
	}
	return roles
}

// At returns the exponent p for the given parameters.
func (p PowerRole) At(values []float64) float64 {
	return power{exponent: p.Exponent, param: p.Param}.at(values)
}
