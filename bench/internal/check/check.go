// Package check measures answers in plain float64, apart from the solver that gave them.
package check

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/solver"
)

// Close reports the first element of got that is further from want than the relative tolerance.
func Close(what string, got, want []float64, tolerance float64) error {
	if len(got) != len(want) {
		return fmt.Errorf("%s has %d elements, want %d", what, len(got), len(want))
	}
	for k, x := range want {
		if !(math.Abs(got[k]-x) <= tolerance*math.Abs(x)) {
			return fmt.Errorf("%s[%d] = %.12g, want %.12g", what, k, got[k], x)
		}
	}
	return nil
}

// Margins adds up the flows, and returns the largest relative error of any
// zone's total. It fails if that is above the model's tolerance. Visit, which
// may be nil, sees each row.
func Margins(flows *solver.Result, visit func(i int, row []float64)) (float64, error) {
	if flows.Status != solver.Converged {
		return 0, fmt.Errorf("balancing ended as %q after %d iterations", flows.Status, flows.Iterations)
	}
	model := flows.Model()
	rows, cols := model.Dims()
	rowSums, colSums := make([]float64, rows), make([]float64, cols)
	batch := max(8, 1<<19/cols)
	block := make([]float64, batch*cols)
	for first := 0; first < rows; first += batch {
		count := min(batch, rows-first)
		if err := flows.Rows(block[:count*cols], first); err != nil {
			return 0, err
		}
		for k := range count {
			row := block[k*cols:][:cols]
			rowSums[first+k] = floats.Sum(row)
			floats.Add(colSums, row)
			if visit != nil {
				visit(first+k, row)
			}
		}
	}
	productions, attractions := model.Totals()
	worst := max(largestError(rowSums, productions), largestError(colSums, attractions))
	if tolerance := model.Settings().Tolerance; !(worst <= tolerance) {
		return worst, fmt.Errorf("the flows miss a zone's total by %.3g, and the tolerance is %g", worst, tolerance)
	}
	return worst, nil
}

func largestError(sums, totals []float64) (largest float64) {
	for k, total := range totals {
		if sums[k] != total {
			largest = max(largest, math.Abs(sums[k]/total-1))
		}
	}
	return largest
}
