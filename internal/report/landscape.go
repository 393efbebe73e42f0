package report

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/odfit/odfit/internal/report/chart"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

// evaluations keeps a middling city's report from taking as long as a large
// one's. A large city gets zero, which leaves the budget to Explore.
func evaluations(rows, cols int) int {
	const fewest, cellsInAll = 120, 600_000_000
	if rows*cols > mostCells {
		return 0
	}
	return max(fewest, cellsInAll/(rows*cols))
}

// landscapeSections draws the paper's figures: the loss around the optimum.
func landscapeSections(ctx context.Context, f Fit) ([]section, error) {
	l, err := calibrate.Explore(ctx, f.Result, evaluations(f.model().Dims()))
	if err != nil {
		return nil, err
	}
	s := section{ID: "loss", Title: fmt.Sprintf("The %s around the optimum", f.lossName())}
	if l.SampledOrigins > 0 {
		s.Text = fmt.Sprintf("These figures use a sample of %s origins, so their level differs from that of the fit, and their optimum a little. ", whole(l.SampledOrigins))
	}
	if slices.ContainsFunc(f.Result.Cost.Tables, func(t cost.Table) bool { return t.Attribute == calibrate.DistrictAttribute }) {
		s.Text += "The parameters were fitted before the K-factors, which these figures leave out."
	}
	size := chart.Half
	if len(l.Slices) > 2 {
		size = chart.Third
	}
	for _, curve := range l.Slices {
		fig := curveFigure(f, curve, size)
		if fig.Title = fmt.Sprintf("%s against %s", capitalised(f.lossName()), curve.Param); len(l.Slices) > 1 {
			fig.Caption = "The other parameters stay as fitted."
		} else {
			fig.shadeInterval(f.Statistics.Estimates[curve.Index])
		}
		s.Figures = append(s.Figures, fig)
	}
	if l.Profile != nil {
		fig := curveFigure(f, *l.Profile, chart.Half)
		fig.Title, fig.Caption = "Profile over "+l.Profile.Param, "At each point, the other parameters take their best values."
		fig.shadeInterval(f.Statistics.Estimates[l.Profile.Index])
		s.Figures = append(s.Figures, fig)
	}
	if l.Surface != nil && len(l.Surface.X) > 1 && len(l.Surface.Y) > 1 {
		s.Figures = append(s.Figures, surfaceFigure(f, l.Surface))
	}
	return []section{s}, nil
}

func curveFigure(f Fit, curve calibrate.Curve, size chart.Size) figure {
	line, fitted := chart.Line{Colour: chart.Blue}, chart.Mark(math.NaN(), math.NaN())
	stride := (len(curve.Points)-1)/mostStairs + 1
	for n, point := range curve.Points {
		x, y := point.Values[curve.Index], point.Objective
		if !point.Converged {
			y = math.NaN()
		}
		if x == f.Result.Cost.Values[curve.Index] {
			fitted = chart.Mark(x, y)
		} else if n%stride != 0 {
			continue
		}
		line.X, line.Y = append(line.X, x), append(line.Y, y)
	}
	layers := []chart.Layer{line}
	if len(line.X) <= 25 { // so few points that the line between them is a guess
		layers = append(layers, chart.Dots{X: line.X, Y: line.Y, Colour: chart.Blue, Radius: 1.8})
	}
	return figure{
		Chart: chart.Chart{Size: size, X: chart.Axis{Label: curve.Param}, Y: chart.Axis{Label: f.lossName()}, Layers: append(layers, fitted)},
		Keys:  []key{{"dot", chart.Orange, "fitted"}},
	}
}

// shadeInterval marks a parameter's interval, on a curve along which any others are at their best.
func (fig *figure) shadeInterval(e calibrate.Estimate) {
	interval, label := e.Error, "95% interval"
	if e.Scaled != nil {
		interval, label = e.Scaled, "scaled 95% interval"
	}
	if interval != nil {
		fig.Chart.Layers = slices.Insert(fig.Chart.Layers, 0, chart.Layer(chart.Band{Low: interval.Low, High: interval.High}))
		fig.Keys = append(fig.Keys, key{"box", chart.PaleBlue, label})
	}
}

func surfaceFigure(f Fit, s *calibrate.Surface) figure {
	least, most := math.Inf(1), 0.0
	for _, loss := range slices.Concat(s.Objective...) {
		if !math.IsInf(loss, 0) {
			least, most = min(least, loss), max(most, loss)
		}
	}
	// The loss rises as a square near its optimum, and over decades far from it.
	height := func(loss float64) float64 { return math.Sqrt(math.Log1p((loss - least) / max(least, most/1e4))) }
	ramp := slices.Clone(chart.Blues)
	slices.Reverse(ramp)
	cells := chart.Cells{X: edgesAround(s.X), Y: edgesAround(s.Y), Colour: func(i, j int) chart.Colour {
		if math.IsInf(s.Objective[j][i], 0) {
			return chart.White
		}
		return ramp.At(height(s.Objective[j][i]) / height(most))
	}}
	fitted := f.Result.Cost.Params()
	return figure{
		Title:   fmt.Sprintf("%s over %s and %s", capitalised(f.lossName()), s.XParam, s.YParam),
		Caption: "A long, dark valley means that one parameter can make up for the other.",
		Chart: chart.Chart{
			Size: chart.Half, X: chart.Axis{Label: s.XParam, Tight: true}, Y: chart.Axis{Label: s.YParam, Tight: true},
			Layers: []chart.Layer{cells, chart.Mark(fitted[s.XParam], fitted[s.YParam])},
		},
		Scale: &scale{number(least, 3), number(most, 3), ramp}, Keys: []key{{"dot", chart.Orange, "fitted"}},
	}
}

// edgesAround returns the edges of boxes centred on evenly spaced values.
func edgesAround(centres []float64) []float64 {
	half := (centres[1] - centres[0]) / 2
	edges := []float64{centres[0] - half}
	for _, centre := range centres {
		edges = append(edges, centre+half)
	}
	return edges
}
