package calibrate

import (
	"fmt"
	"math"
	"strings"
)

func (c *coordinates) atFlattest(k int, values []float64) bool {
	if k == c.joint {
		return math.Abs(values[c.leader]) <= c.flattest*1.001
	}
	return exponentNorm(c.roles[k], values) <= c.flattest*1.001
}

// noteLimits marks and explains the parameters that ended at a limit.
func (c *coordinates) noteLimits(r *Result) {
	names, values := c.formula.Params(), r.Cost.Values
	for _, k := range c.free {
		role := c.roles[k]
		if !c.flattens(k) || values[k] == 0 || !c.atFlattest(k, values) {
			continue
		}
		var exponents, logs []string
		for _, p := range role.Powers {
			if c.isFree(p.Param) {
				r.AtLimit[p.Param], exponents = true, append(exponents, names[p.Param])
			}
			logs = append(logs, fmt.Sprintf("%.6g*ln(%s)", role.Number*values[k]*p.At(values), p.Attribute))
		}
		trend := fmt.Sprintf("%s grows without bound and its term tends to %s", names[k], strings.Join(logs, " + "))
		if k == c.power {
			trend = fmt.Sprintf("%s and %s grow without bound and their terms tend to a quadratic in ln(%s)", names[k], names[c.log], role.Powers[0].Attribute)
		}
		r.Warnings = append(r.Warnings, fmt.Sprintf("the optimum lies at the limit %s → 0, where %s", strings.Join(exponents, ", "), trend))
	}
	for _, k := range c.free {
		if !r.AtLimit[k] && (values[k] == c.bounds[k].Low || values[k] == c.bounds[k].High) {
			r.AtLimit[k] = true
			r.Warnings = append(r.Warnings, fmt.Sprintf("the optimum lies at the limit %s = %g of its range", names[k], values[k]))
		}
	}
}
