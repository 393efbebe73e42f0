package report

import (
	"context"
	"math"
	"slices"

	"github.com/odfit/odfit/internal/report/chart"
	"github.com/odfit/odfit/solver/calibrate"
)

// fitSections compare the flows with the observed trips or the target.
func fitSections(ctx context.Context, f Fit) ([]section, error) {
	model := f.model()
	rows, cols := model.Dims()
	pairs, err := summarisePairs(ctx, rows, cols, max(model.Trips(), model.ObservedTrips()), mostCells, func(flows, observed []float64, row int) error {
		if f.observed() {
			model.Problem().Observed.Row(observed, row)
		}
		return f.Result.Flows.Rows(flows, row)
	})
	if err != nil {
		return nil, err
	}
	names := zonesOf(model.Problem(), rows, cols)
	if !f.observed() {
		flows := section{
			ID: "flows", Title: "Flows", Text: "There is no observed matrix to compare the flows with. " + pairs.sampling(),
			Tables: []table{worstPairs(f, pairs, names)}, Figures: []figure{pairs.flowMap("Modelled trips", names, chart.HalfSquare, pairs.largestBlock())},
		}
		return []section{lengthSection(f), flows}, nil
	}
	return []section{
		{
			ID: "fit", Title: "Goodness of fit", Text: pairs.sampling(), Facts: statistics(f.Statistics),
			Figures: []figure{pairs.scatter("modelled", "observed"), pairs.errorMap("modelled", "observed", names)},
		},
		lengthSection(f),
		{ID: "worst", Title: "Worst pairs", Text: pairs.sampling(), Tables: []table{worstPairs(f, pairs, names)}},
	}, nil
}

func statistics(st *calibrate.Statistics) []fact {
	dispersion := noValue
	if st.DegreesOfFreedom > 0 {
		dispersion = number(st.Dispersion, 4)
	}
	return []fact{
		{"Residual (mean squared error)", number(st.Residual, 6)},
		{"RMSE over open pairs", number(st.RMSE, 4)},
		{"%RMSE", percent(st.PercentRMSE / 100)},
		{"R²", fixed(st.R2, 4)},
		{"Common part of commuters (CPC)", fixed(st.CPC, 4)},
		{"Poisson deviance", number(st.Deviance, 6)},
		{"AIC", number(st.AIC, 6)},
		{"Dispersion (Pearson χ² per degree of freedom)", dispersion},
		{"Degrees of freedom", whole(st.DegreesOfFreedom)},
		{"Open pairs", whole(st.Pairs)},
	}
}

// worstPairs lists the largest errors, which without observed trips are the largest flows.
func worstPairs(f Fit, pairs *pairSummary, names zones) table {
	const mostAttributes = 3
	t := table{Columns: []column{{"Origin", "name"}, {"Destination", "name"}}, Note: "The pairs with the largest flows."}
	var attributes []int
	for a, name := range f.model().Problem().AttributeNames() {
		used := slices.ContainsFunc(f.Statistics.Lengths, func(l calibrate.TripLengths) bool { return l.Attribute == name })
		if used && len(attributes) < mostAttributes {
			attributes, t.Columns = append(attributes, a), append(t.Columns, column{name, "number"})
		}
	}
	if t.Columns = append(t.Columns, numbers("Modelled")...); f.observed() {
		t.Columns = append(t.Columns, numbers("Observed", "Error", "GEH")...)
		t.Note = "The pairs with the largest errors, modelled less observed. GEH is the error over the root of the mean of the two."
	}
	decimals := 1 - int(math.Round(math.Log10(pairs.unit)))
	for _, p := range pairs.worst {
		row := []string{names.origins[p.row], names.destinations[p.col]}
		for _, a := range attributes {
			row = append(row, number(f.model().Problem().Attributes[a].Values.At(p.row, p.col), 3))
		}
		if row = append(row, fixed(p.flow, decimals)); f.observed() {
			row = append(row, fixed(p.reference, decimals), signed(p.flow-p.reference, decimals), fixed(p.gap()/math.Sqrt((p.flow+p.reference)/2), 1))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
