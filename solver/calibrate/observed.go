package calibrate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
)

// eachTrip visits the cells of row i that have trips, in order.
func eachTrip(observed kernels.Matrix, i int, visit func(j int, trips float64)) {
	switch m := observed.(type) {
	case *kernels.Dense[float32]:
		eachPositive(m.Values[i*m.Cols:(i+1)*m.Cols], visit)
	case *kernels.Dense[float64]:
		eachPositive(m.Values[i*m.Cols:(i+1)*m.Cols], visit)
	case *kernels.Sparse:
		cols := m.Col[m.RowStart[i]:]
		eachPositive(m.Values[m.RowStart[i]:m.RowStart[i+1]], func(n int, trips float64) { visit(int(cols[n]), trips) })
	}
}

func eachPositive[F kernels.Float](values []F, visit func(n int, value float64)) {
	for n, value := range values {
		if value > 0 {
			visit(n, float64(value))
		}
	}
}

// A survey holds the sums over the observed trips that no flows affect.
type survey struct {
	squares float64
	// saturated is the Poisson log-likelihood of flows that equal the trips.
	saturated float64
	// ownTotals is set if the totals that the flows must meet are the sums of these trips.
	ownTotals bool
	// fractional is set if some pair's trips are not a whole number.
	fractional bool
}

func saturatedLikelihood(trips float64) float64 {
	logFactorial, _ := math.Lgamma(trips + 1)
	return trips*math.Log(trips) - trips - logFactorial
}

func surveyOf(model *solver.Model) survey {
	var s survey
	var common [64]float64 // most cells hold a few whole trips
	for n := 1; n < len(common); n++ {
		common[n] = saturatedLikelihood(float64(n))
	}
	rows, cols := model.Dims()
	rowSums, colSums := make([]float64, rows), make([]float64, cols)
	for i := range rows {
		eachTrip(model.Problem().Observed, i, func(j int, trips float64) {
			rowSums[i], colSums[j], s.squares = rowSums[i]+trips, colSums[j]+trips, s.squares+trips*trips
			if trips < float64(len(common)) && trips == math.Trunc(trips) {
				s.saturated += common[int(trips)]
			} else {
				s.saturated += saturatedLikelihood(trips)
				s.fractional = s.fractional || trips != math.Trunc(trips)
			}
		})
	}
	productions, attractions := model.Totals()
	constraint := model.Problem().Constraint
	s.ownTotals = (constraint == solver.DestinationOnly || floats.EqualApprox(productions, rowSums, 1e-6)) &&
		(constraint == solver.OriginOnly || floats.EqualApprox(attractions, colSums, 1e-6))
	return s
}
