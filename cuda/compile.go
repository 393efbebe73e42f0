package cuda

import "github.com/odfit/odfit/kernels"

// The steps of an operation; device/formula.cuh defines them.
const (
	stepLoad word = 1 << iota
	stepStart
	stepPower
	stepExp
	stepMinusOne
	stepFactor
	stepLookUp
	stepFinish
)

// An operation is what a formula does with one plane.
type operation struct {
	steps                 word
	start, exponent, coef float64
	plane                 kernels.Plane
	edges, table          []float64
}

// compile turns e into operations. There is no limit to their number.
func compile(e kernels.Expr) []operation {
	var all []operation
	for _, term := range e.Terms {
		all = append(all, compileTerm(term)...)
	}
	for _, table := range e.Tables {
		all = append(all, operation{
			steps: stepLoad | stepLookUp | stepFinish, coef: 1,
			plane: kernels.Plane{Attribute: table.Attribute}, edges: table.Edges, table: table.Values,
		})
	}
	// The last plane is still in registers, which saves most where it is computed.
	for n := len(all) - 1; n > 0; n-- {
		if all[n-1].steps&stepLoad != 0 && all[n-1].plane == all[n].plane {
			all[n].steps &^= stepLoad
		}
	}
	return all
}

func compileTerm(term kernels.Term) []operation {
	var ops []operation
	start := 1.0
	for _, power := range term.Powers {
		ops = append(ops, operation{steps: stepLoad | stepPower, exponent: power.Exponent, plane: power.Plane})
	}
	if len(ops) > 0 {
		start = term.Shift
		ops[len(ops)-1].steps |= stepExp | stepMinusOne*flag(term.MinusOne)
	}
	for _, factor := range term.Factors {
		if last := len(ops) - 1; last >= 0 && ops[last].plane == factor && ops[last].steps&stepFactor == 0 {
			ops[last].steps |= stepFactor
		} else {
			ops = append(ops, operation{steps: stepLoad | stepFactor, plane: factor})
		}
	}
	if len(ops) == 0 {
		ops = []operation{{}}
	}
	first, last := &ops[0], &ops[len(ops)-1]
	first.steps, first.start = first.steps|stepStart, start
	last.steps, last.coef = last.steps|stepFinish, term.Coef
	return ops
}
