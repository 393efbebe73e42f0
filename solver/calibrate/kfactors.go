package calibrate

import (
	"fmt"
	"maps"
	"math"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// The attributes that carry K-factors.
const (
	// KFactorAttribute is −ln K for each pair.
	KFactorAttribute = "k_factor_cost"
	// DistrictAttribute numbers each pair's pair of districts.
	DistrictAttribute = "district_pair"
)

// AddKFactors adds a matrix of K-factors to a problem that is not yet open, as
// KFactorAttribute. A factor multiplies its pair's flow, and zero closes the
// pair. They act in the formulas that WithKFactors returns.
func AddKFactors(problem *solver.Problem, factors kernels.Matrix) error {
	rows, cols := factors.Dims()
	if err := kernels.CheckMemory(8 * float64(rows) * float64(cols)); err != nil {
		return err
	}
	costs := kernels.NewDense[float64](rows, cols)
	for i := range rows {
		row := costs.Values[i*cols : (i+1)*cols]
		factors.Row(row, i)
		for j, factor := range row {
			if factor < 0 || !isFinite(factor) {
				return fmt.Errorf("the K-factor of pair %s→%s is %g; it must be zero or a positive number", zoneName(problem.Origins, i), zoneName(problem.Destinations, j), factor)
			}
			row[j] = -math.Log(factor)
		}
	}
	return addAttribute(problem, &kernels.Attribute{Name: KFactorAttribute, Values: costs})
}

func zoneName(names []string, k int) string {
	if k < len(names) {
		return names[k]
	}
	return fmt.Sprint(k + 1)
}

func addAttribute(problem *solver.Problem, attribute *kernels.Attribute) error {
	for _, known := range problem.Attributes {
		if known.Name == attribute.Name {
			return fmt.Errorf("there is already an attribute %s, a name that K-factors need", attribute.Name)
		}
	}
	// Other problems may share the slice.
	problem.Attributes = append(problem.Attributes[:len(problem.Attributes):len(problem.Attributes)], attribute)
	return nil
}

// WithKFactors returns a formula, which may be nil, plus KFactorAttribute. Its
// parameters are the same, in the same order. It is no longer a preset, so the
// settings returned are a copy that also holds the preset's bounds.
func WithKFactors(formula *cost.Formula, settings *Settings) (*cost.Formula, *Settings, error) {
	var extended Settings
	if settings != nil {
		extended = *settings
	}
	text, attributes, bounds := KFactorAttribute, []string{KFactorAttribute}, map[string]cost.Bound{}
	if formula != nil {
		text, attributes = formula.String()+" + "+text, append(formula.Attributes(), attributes...)
		for k, name := range formula.Params() {
			if _, fixed := extended.Fixed[name]; !fixed {
				bounds[name] = formula.Bounds()[k]
			}
		}
	}
	maps.Copy(bounds, extended.Bounds)
	extended.Bounds = bounds
	formula, err := cost.Parse(text, attributes)
	return formula, &extended, err
}
