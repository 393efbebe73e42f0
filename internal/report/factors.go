package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/odfit/odfit/internal/report/chart"
	"github.com/odfit/odfit/solver/calibrate"
)

// mostListedBins is the longest friction table that is listed as well as drawn.
const mostListedBins = 40

func factorSection(f Fit) section {
	s := section{ID: "factors", Title: "Factors", Text: "A factor F multiplies the flows of its pairs before balancing, and adds −ln F to their cost."}
	for _, t := range f.Result.Cost.Tables {
		factors := calibrate.Factors(t)
		if t.Attribute == calibrate.DistrictAttribute {
			s.Figures = append(s.Figures, districtFigure(factors))
			continue
		}
		s.Figures = append(s.Figures, figure{
			Title: "Friction factors by " + t.Attribute, Caption: "The first and last bins are open-ended. A gap is a factor of zero.",
			Chart: chart.Chart{
				Size: chart.Half, X: chart.Axis{Label: t.Attribute, Tight: true}, Y: chart.Axis{Label: "friction factor", Log: true},
				Layers: []chart.Layer{staircase(closeBins(t.Edges), factors)},
			},
		})
		for b := 0; b < len(factors) && len(factors) <= mostListedBins; b++ {
			s.Facts = append(s.Facts, fact{binText(t.Attribute, t.Edges, b), short(factors[b], 4)})
		}
	}
	if len(f.KFactors) > 0 {
		s.Tables = []table{strongestFactors(f.KFactors)}
	}
	return s
}

func strongestFactors(factors []calibrate.DistrictPair) table {
	t := table{Columns: []column{{"From district", "name"}, {"To district", "name"}, {"K-factor", "number"}}}
	factors = slices.SortedStableFunc(slices.Values(factors), func(a, b calibrate.DistrictPair) int {
		return cmp.Compare(math.Abs(math.Log(b.Value)), math.Abs(math.Log(a.Value)))
	})
	for _, factor := range factors[:min(len(factors), worstCount)] {
		t.Rows = append(t.Rows, []string{factor.Origin, factor.Destination, number(factor.Value, 4)})
	}
	if len(t.Rows) < len(factors) {
		t.Note = fmt.Sprintf("The %d of %s factors that are furthest from 1.", len(t.Rows), whole(len(factors)))
	}
	return t
}

func districtFigure(factors []float64) figure {
	slices.Sort(factors)
	edges := make([]float64, len(factors)+1)
	for k := range edges {
		edges[k] = float64(k)
	}
	return figure{
		Title: "District K-factors", Caption: "In ascending order, leaving out zeros. The nearer to 1, the more the cost explains alone.",
		Chart: chart.Chart{
			Size: chart.Half, X: chart.Axis{Label: "pairs of districts", Tight: true}, Y: chart.Axis{Label: "K-factor", Log: true},
			Layers: []chart.Layer{level(0, float64(len(factors)), 1), staircase(edges, factors)},
		},
	}
}

func binText(attribute string, edges []float64, b int) string {
	switch {
	case len(edges) == 0:
		return "any " + attribute
	case b == 0:
		return fmt.Sprintf("%s under %s", attribute, short(edges[0], 6))
	case b == len(edges):
		return fmt.Sprintf("%s from %s", attribute, short(edges[b-1], 6))
	}
	return fmt.Sprintf("%s from %s to %s", attribute, short(edges[b-1], 6), short(edges[b], 6))
}
