package report

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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
		{"Residual (mean squared error)", number(st.Residual, 6)}, {"Poisson deviance", number(st.Deviance, 6)},
		{"RMSE over open pairs", number(st.RMSE, 4)}, {"AIC", number(st.AIC, 6)},
		{"%RMSE", percent(st.PercentRMSE / 100)}, {"Dispersion (Pearson χ² per degree of freedom)", dispersion},
		{"R²", fixed(st.R2, 4)}, {"Degrees of freedom", whole(st.DegreesOfFreedom)},
		{"Common part of commuters (CPC)", fixed(st.CPC, 4)}, {"Open pairs", whole(st.Pairs)},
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

func lengthSection(f Fit) section {
	s := section{ID: "lengths", Title: "Trip lengths"}
	t := table{Columns: append([]column{{"Attribute", "code"}}, numbers("Modelled mean", "Target mean", "Observed mean", "Difference", "Coincidence ratio")...)}
	target := f.Result.Target
	for _, l := range f.Statistics.Lengths {
		row := []string{l.Attribute, number(l.ModelledMean, 5), noValue, noValue, noValue, noValue}
		if target != nil && target.Edges == nil && target.Attribute == l.Attribute {
			row[2] = number(target.Wanted[0], 5)
		}
		if f.observed() {
			row[3], row[5] = number(l.ObservedMean, 5), fixed(l.Coincidence, 3)
			if l.ObservedMean != 0 {
				row[4] = signed(100*(l.ModelledMean-l.ObservedMean)/math.Abs(l.ObservedMean), 2) + "%"
			}
		}
		t.Rows = append(t.Rows, row)
		if f.observed() || target == nil || target.Edges == nil || target.Attribute != l.Attribute {
			s.Figures = append(s.Figures, distribution(l.Attribute, l.Edges, l.Modelled, l.Observed, "observed"))
		}
	}
	if target != nil && target.Edges != nil {
		s.Figures = slices.Insert(s.Figures, 0, distribution(target.Attribute, target.Edges, target.Reached, target.Wanted, "target"))
	}
	if t.Rows != nil {
		s.Tables = []table{t.compact()}
	}
	return s
}

func distribution(attribute string, edges, modelled, reference []float64, referenceName string) figure {
	percents := func(trips []float64) []float64 {
		return floats.ScaleTo(make([]float64, len(trips)), 100/floats.Sum(trips), trips)
	}
	ends := closeBins(edges)
	fig := figure{
		Title: "Trips by " + attribute, Caption: "The first and last bins are open-ended.",
		Chart: chart.Chart{Size: chart.Half, X: chart.Axis{Label: attribute, Tight: true}, Y: chart.Axis{Label: "% of trips", FromZero: true}},
	}
	if floats.Sum(reference) > 0 {
		fig.Chart.Layers = []chart.Layer{chart.Bars{Edges: ends, Heights: percents(reference), Colour: chart.LightGrey}}
		fig.Keys = []key{{"box", chart.LightGrey, referenceName}}
		fig.Caption = fmt.Sprintf("The two distributions have a coincidence ratio of %s. %s", fixed(calibrate.Coincidence(modelled, reference), 3), fig.Caption)
	}
	fig.Chart.Layers = append(fig.Chart.Layers, staircase(ends, percents(modelled)))
	fig.Keys = append(fig.Keys, key{"line", chart.Blue, "modelled"})
	return fig
}
