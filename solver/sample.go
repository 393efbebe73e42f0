package solver

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// sampleRows picks about count rows, each with a chance in proportion to its
// total, evenly along the zone order. A row stands for the trips in its weight.
func sampleRows(totals []float64, count int) (rows []int, weights []float64) {
	stride := floats.Sum(totals) / float64(count)
	position := stride / 2
	for i, total := range totals {
		if total >= stride {
			rows, weights = append(rows, i), append(weights, total)
		} else if position += total; position >= stride {
			rows, weights, position = append(rows, i), append(weights, stride), position-stride
		}
	}
	return rows, weights
}

// Sample returns a model of about count of the origins, whose totals are the
// sums of their observed trips. Calibrating it estimates the same parameters
// at a fraction of the work. It shares the matrices of m, and closes with it.
func (m *Model) Sample(count int) (*Model, error) {
	if m.workspace == nil {
		return nil, errClosed
	}
	if m.data.Observed == nil || m.parent != nil || count < 1 {
		return nil, errors.New("a sample needs a whole model with observed trips, and at least one origin")
	}
	rows, _ := sampleRows(m.productions, count)
	productions, attractions := make([]float64, len(rows)), make([]float64, len(m.attractions))
	for n, i := range rows {
		productions[n] = addRow(attractions, m.data.Observed, i)
	}
	trips := floats.Sum(productions)
	if trips == 0 || math.IsNaN(trips) {
		return nil, errors.New("the sampled origins have no observed trips")
	}
	// On an unconstrained side, the totals are weights and stay as they are.
	switch m.problem.Constraint {
	case OriginOnly:
		floats.ScaleTo(attractions, trips/m.trips, m.attractions)
	case DestinationOnly:
		for n, i := range rows {
			productions[n] = m.productions[i]
		}
		floats.Scale(trips/floats.Sum(productions), productions)
	}
	workspace, err := m.workspace.Subset(rows)
	if err != nil {
		return nil, err
	}
	sample := &Model{
		problem: m.problem, settings: m.settings, arithmetic: m.arithmetic, data: m.data, evaluators: m.evaluators,
		totals: newTotals(productions, attractions, trips, true), patterns: map[string]*pattern{}, workspace: workspace, parent: m,
	}
	sample.settings.Method, sample.settings.MaxIterations = Auto, sampleIterations
	m.samples = append(m.samples, sample)
	return sample, nil
}

// sampleIterations is low because a sample is only worth having while it is cheap.
const sampleIterations = 300
