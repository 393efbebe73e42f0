package cost

import (
	"math"
	"slices"

	"github.com/odfit/odfit/kernels"
)

// sampleSize is enough cells to know an attribute's scale, and few enough to cost nothing.
const sampleSize = 256

// sample returns a fixed scatter of the data's cells, as data with one row.
// It prefers cells that are open in the given attributes.
func sample(data *kernels.Data, used []int) *kernels.Data {
	cells := data.Rows * data.Cols
	var chosen [][2]int
	for k := 0; k < min(cells, 64*sampleSize) && len(chosen) < sampleSize; k++ {
		i, j := k/data.Cols, k%data.Cols
		if cells > sampleSize {
			// The R₂ sequence covers a rectangle evenly.
			_, x := math.Modf(0.5 + 0.7548776662466927*float64(k))
			_, y := math.Modf(0.5 + 0.5698402909980532*float64(k))
			i, j = int(x*float64(data.Rows)), int(y*float64(data.Cols))
		}
		if !slices.ContainsFunc(used, func(a int) bool { return !finite(data.Attributes[a].Values.At(i, j)) }) {
			chosen = append(chosen, [2]int{i, j})
		}
	}
	if len(chosen) == 0 {
		chosen = append(chosen, [2]int{0, 0})
	}
	sampled := &kernels.Data{Rows: 1, Cols: len(chosen)}
	for _, attribute := range data.Attributes {
		values := kernels.NewDense[float64](1, len(chosen))
		for k, cell := range chosen {
			values.Values[k] = attribute.Values.At(cell[0], cell[1])
		}
		sampled.Attributes = append(sampled.Attributes, &kernels.Attribute{Name: attribute.Name, Values: values})
	}
	return sampled
}

// meanLog is the logarithm of the geometric mean of an attribute's positive sampled values.
func meanLog(sampled *kernels.Attribute) float64 {
	var sum, count float64
	for _, x := range sampled.Values.(*kernels.Dense[float64]).Values {
		if x > 0 && finite(x) {
			sum, count = sum+math.Log(x), count+1
		}
	}
	return sum / max(count, 1)
}

// Range returns the least value of expr over a sample of the cells, and how
// far above it nine tenths of them lie. The top tenth is left out because it
// may hold stand-ins for "no path".
func (e *Evaluator) Range(expr kernels.Expr) (least, spread float64) {
	values := make([]float64, e.sample.Cols)
	expr.EvalRow(values, e.sample, 0)
	values = slices.DeleteFunc(values, func(x float64) bool { return !finite(x) })
	if len(values) == 0 {
		return 0, 0
	}
	slices.Sort(values)
	least = values[0]
	if spread = values[len(values)*9/10] - least; spread == 0 { // a rare indicator
		spread = values[len(values)-1] - least
	}
	return least, spread
}
