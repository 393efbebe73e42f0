package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/odfit/odfit/internal/report/chart"
)

// sampling says so if only some origins were read.
func (s *pairSummary) sampling() string {
	if s.rowsRead == s.rows {
		return ""
	}
	return fmt.Sprintf("Figures and lists of pairs show a sample: %s evenly spaced origins of %s. The statistics cover all of them.", whole(s.rowsRead), whole(s.rows))
}

func (s *pairSummary) scatter(flow, reference string) figure {
	fig := figure{
		Title: fmt.Sprintf("%s against %s trips", capitalised(flow), reference),
		Chart: chart.Chart{
			Size: chart.HalfSquare, X: chart.Axis{Label: reference + " trips", Unit: s.unit}, Y: chart.Axis{Label: flow + " trips", Unit: s.unit},
		},
	}
	var largest float64
	if s.used <= mostDots {
		dots := chart.Dots{Colour: chart.Blue, Radius: 1.3}
		if s.used < 300 {
			dots.Radius = 2
		}
		for _, p := range s.dots {
			dots.X, dots.Y, largest = append(dots.X, p.reference), append(dots.Y, p.flow), max(largest, p.reference, p.flow)
		}
		fig.Chart.Layers, fig.Keys = []chart.Layer{dots}, []key{{"dot", chart.Blue, "a pair of zones"}}
	} else {
		edges, counts := s.coarseDensity()
		most := slices.Max(slices.Concat(counts...))
		largest, fig.Scale = edges[len(edges)-1], &scale{"1", counted(most, "pair"), chart.Blues[2:]}
		fig.Chart.Layers = []chart.Layer{chart.Cells{X: edges, Y: edges, Colour: func(i, j int) chart.Colour {
			if counts[j][i] == 0 {
				return chart.White
			}
			return fig.Scale.Ramp.At(math.Log(float64(counts[j][i])) / math.Log(float64(most)))
		}}}
	}
	diagonal := []float64{0, largest}
	fig.Chart.Layers = append(fig.Chart.Layers, chart.Line{X: diagonal, Y: diagonal, Colour: chart.Orange, Dashed: true})
	fig.Keys = append(fig.Keys, key{"dashes", chart.Orange, "equal"})
	fig.Caption = counted(s.used, "pair") + ", on scales that are logarithmic away from zero."
	return fig
}

func (s *pairSummary) errorMap(flow, reference string, names zones) figure {
	var gaps []float64
	for _, block := range s.blocks {
		if block != (pair{}) {
			gaps = append(gaps, block.gap())
		}
	}
	// The largest few errors share the darkest colours, or they would wash out the rest.
	reach := s.unit / 1000
	if slices.Sort(gaps); gaps != nil {
		reach = max(reach, gaps[len(gaps)*98/100])
	}
	fig := s.heatMap(names, chart.HalfSquare, func(block pair) chart.Colour {
		if block == (pair{}) {
			return chart.LightGrey
		}
		return chart.Diverging.At(0.5 + (block.flow-block.reference)/(2*reach))
	})
	fig.Title, fig.Scale = "Errors by origin and destination", &scale{short(-reach, 2), "+" + short(reach, 2), chart.Diverging}
	fig.Caption = fmt.Sprintf("%s less %s trips: orange is too few and blue too many. %s", capitalised(flow), reference, fig.Caption)
	if len(gaps) < len(s.blocks) {
		fig.Keys = []key{{"box", chart.LightGrey, "closed or without trips"}}
	}
	return fig
}

func (s *pairSummary) largestBlock() (largest float64) {
	for _, block := range s.blocks {
		largest = max(largest, block.flow)
	}
	return largest
}

// flowMap shades the flows from zero to largest, by their square roots.
func (s *pairSummary) flowMap(title string, names zones, size chart.Size, largest float64) figure {
	fig := s.heatMap(names, size, func(block pair) chart.Colour {
		if block.flow == 0 {
			return chart.White
		}
		return chart.Blues.At(math.Sqrt(block.flow / largest))
	})
	fig.Title, fig.Scale = title, &scale{"0", short(largest, 3), chart.Blues}
	return fig
}

func (s *pairSummary) heatMap(names zones, size chart.Size, colour func(block pair) chart.Colour) figure {
	axis := func(label string, names []string, blocks int) (chart.Axis, []float64) {
		a, edges := chart.Axis{Label: label, Tight: true}, []float64{0}
		for b := range blocks {
			a.Names, edges = append(a.Names, names[b*len(names)/blocks]), append(edges, float64(b+1))
		}
		return a, edges
	}
	x, columnEdges := axis("destination", names.destinations, s.blockCols)
	y, rowEdges := axis("origin", names.origins, s.blockRows)
	y.Reversed = true
	fig := figure{Chart: chart.Chart{Size: size, X: x, Y: y, Layers: []chart.Layer{
		chart.Cells{X: columnEdges, Y: rowEdges, Colour: func(i, j int) chart.Colour { return colour(s.blocks[j*s.blockCols+i]) }},
	}}}
	if len(s.blocks) < s.rows*s.cols {
		fig.Caption = fmt.Sprintf("Each cell sums up to %s × %s zones, in the order of the input.",
			whole((s.rowsRead-1)/s.blockRows+1), whole((s.cols-1)/s.blockCols+1))
	}
	return fig
}
