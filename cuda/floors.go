package cuda

import (
	"math"
	"slices"

	"github.com/odfit/odfit/kernels"
)

// logFloors returns what stands for ln 0 in each row of a FlooredLog plane.
func (w *workspace) logFloors(attribute int) []float64 {
	if logs, found := w.logFloorsFor[attribute]; found {
		return logs
	}
	a := w.store.data.Attributes[attribute]
	var logs []float64
	if w.sourceRows == nil {
		logs = slices.Clone(a.Summary().Floor)
	} else {
		logs = subsetFloors(a, w.sourceRows)
	}
	for i, floor := range logs {
		logs[i] = math.Log(floor)
	}
	w.logFloorsFor[attribute] = logs
	return logs
}

// subsetFloors is the Summary.Floor of some rows of an attribute, without a copy
// of them. Only a row with no positive value has a floor that depends on the others.
func subsetFloors(a *kernels.Attribute, rows []int) []float64 {
	summary := a.Summary()
	_, cols := a.Values.Dims()
	floors, values := make([]float64, len(rows)), make([]float64, cols)
	var borrowers []int
	lowest := math.Inf(1)
	for k, i := range rows {
		floors[k] = summary.Floor[i]
		if floors[k] <= summary.MinPositive/2 {
			a.Values.Row(values, i)
			if !slices.ContainsFunc(values, func(x float64) bool { return x > 0 && !math.IsInf(x, 1) }) {
				borrowers = append(borrowers, k)
				continue
			}
		}
		lowest = min(lowest, floors[k])
	}
	if len(borrowers) == len(rows) {
		lowest = 1
	}
	for _, k := range borrowers {
		floors[k] = lowest
	}
	return floors
}
