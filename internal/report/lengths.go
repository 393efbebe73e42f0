package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/internal/report/chart"
	"github.com/odfit/odfit/solver/calibrate"
)

// A distribution is modelled trips over the bins of an attribute, and any reference for them.
type distribution struct {
	attribute                  string
	edges, modelled, reference []float64
	referenceName              string
}

func lengthSection(f Fit) section {
	s := section{ID: "lengths", Title: "Trip lengths"}
	if len(f.Statistics.Lengths) > 0 {
		s.Tables = []table{meanLengths(f)}
	}
	var all []distribution
	if target := f.Result.Target; target != nil && target.Edges != nil {
		all = append(all, distribution{target.Attribute, target.Edges, target.Reached, target.Wanted, "target"})
	}
	for _, l := range f.Statistics.Lengths {
		if f.observed() || all == nil || all[0].attribute != l.Attribute {
			all = append(all, distribution{l.Attribute, l.Edges, l.Modelled, l.Observed, "observed"})
		}
	}
	for _, d := range all {
		s.Figures = append(s.Figures, d.histogram())
	}
	if len(all) == 1 && len(all[0].edges) > 1 && len(all[0].edges) <= mostStairs {
		s.Figures = append(s.Figures, all[0].cumulative())
	}
	return s
}

func meanLengths(f Fit) table {
	t := table{Columns: append([]column{{"Attribute", "code"}}, numbers("Modelled mean", "Target mean", "Observed mean", "Difference", "Coincidence ratio")...)}
	for _, l := range f.Statistics.Lengths {
		wanted, observed, difference, coincidence := noValue, noValue, noValue, noValue
		if target := f.Result.Target; target != nil && target.Edges == nil && target.Attribute == l.Attribute {
			wanted = number(target.Wanted[0], 5)
		}
		if f.observed() {
			observed, coincidence = number(l.ObservedMean, 5), fixed(l.Coincidence, 3)
		}
		if l.ObservedMean != 0 {
			difference = signed(100*(l.ModelledMean-l.ObservedMean)/math.Abs(l.ObservedMean), 2) + "%"
		}
		t.Rows = append(t.Rows, []string{l.Attribute, number(l.ModelledMean, 5), wanted, observed, difference, coincidence})
	}
	return t.compact()
}

func percents(trips []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(trips)), 100/floats.Sum(trips), trips)
}

func (d distribution) histogram() figure {
	ends := closeBins(d.edges)
	fig := figure{
		Title: "Trips by " + d.attribute, Caption: "The first and last bins are open-ended.",
		Chart: chart.Chart{
			Size: chart.Half, X: chart.Axis{Label: d.attribute, Tight: true}, Y: chart.Axis{Label: "% of trips in the bin", FromZero: true},
			Layers: []chart.Layer{staircase(ends, percents(d.modelled))},
		},
		Keys: []key{{"line", chart.Blue, "modelled"}},
	}
	if floats.Sum(d.reference) > 0 {
		bars := chart.Bars{Edges: ends, Heights: percents(d.reference), Colour: chart.LightGrey}
		fig.Chart.Layers, fig.Keys = slices.Insert(fig.Chart.Layers, 0, chart.Layer(bars)), append(fig.Keys, key{"box", chart.LightGrey, d.referenceName})
		fig.Caption = fmt.Sprintf("The two distributions have a coincidence ratio of %s. %s", fixed(calibrate.Coincidence(d.modelled, d.reference), 3), fig.Caption)
	}
	return fig
}

func (d distribution) cumulative() figure {
	under := func(trips []float64) []float64 {
		return floats.CumSum(make([]float64, len(trips)), percents(trips))[:len(d.edges)]
	}
	fig := figure{
		Title: "Cumulative trips by " + d.attribute, Caption: "The share of the trips under each edge of a bin.",
		Chart: chart.Chart{
			Size: chart.Half, X: chart.Axis{Label: d.attribute}, Y: chart.Axis{Label: "% of trips", FromZero: true},
			Layers: []chart.Layer{chart.Line{X: d.edges, Y: under(d.modelled), Colour: chart.Blue}},
		},
		Keys: []key{{"line", chart.Blue, "modelled"}},
	}
	if floats.Sum(d.reference) > 0 {
		fig.Chart.Layers = append(fig.Chart.Layers, chart.Dots{X: d.edges, Y: under(d.reference), Colour: chart.Grey, Radius: 2.2})
		fig.Keys = append(fig.Keys, key{"dot", chart.Grey, d.referenceName})
	}
	return fig
}
