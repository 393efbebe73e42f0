package report

import (
	"context"
	"fmt"
	"slices"

	"github.com/odfit/odfit/internal/report/chart"
	"github.com/odfit/odfit/solver"
)

func convergenceSections(ctx context.Context, f Fit) ([]section, error) {
	r, tolerance := f.Result, f.model().Settings().Tolerance
	s := section{ID: "convergence", Title: "Convergence", Facts: []fact{
		{"Points evaluated", whole(r.Evaluations)},
		{"Points that did not balance", whole(r.Unconverged)},
		{"Balancing iterations in all", whole(r.Iterations)},
		{"Balancing of the final flows", r.Flows.Status.String()},
		{"Largest relative error of a zone total", short(r.Flows.MaxError, 2)},
		{"Tolerance", short(tolerance, 2)},
	}}
	if r.Starts > 0 {
		s.Facts = append(s.Facts, fact{"Starts that reached this optimum", fmt.Sprintf("%d of %d", r.Agreeing, r.Starts)})
	}
	if r.LowerBound != nil {
		s.Text = capitalised(r.LowerBound.String()) + "."
	}
	if f.Trace != nil && f.Trace.series.count > 1 {
		s.Figures = append(s.Figures, searchFigure(f))
	}
	// A city too large to read in full is also too large to balance again for a picture.
	if rows, cols := f.model().Dims(); rows*cols <= mostCells {
		var course thinned
		progress := func(_ int, maxError float64) { course.add(maxError, maxError) }
		if _, err := f.model().Balance(ctx, r.Cost, &solver.Options{Progress: progress}); err != nil {
			return nil, err
		}
		if course.count > 1 {
			s.Figures = append(s.Figures, balancingFigure(course, tolerance))
		}
	}
	return []section{s}, nil
}

func searchFigure(f Fit) figure {
	numbers, values, bests := f.Trace.series.columns()
	fig := figure{
		Title: "The search", Caption: fmt.Sprintf("The %s at each point tried on the whole data.", f.lossName()),
		Chart: chart.Chart{
			Size: chart.Half, X: chart.Axis{Label: "evaluation", Whole: true}, Y: chart.Axis{Label: f.lossName(), Log: slices.Min(values) > 0},
			Layers: []chart.Layer{chart.Dots{X: numbers, Y: values, Colour: chart.Grey, Radius: 1.4}, chart.Line{X: numbers, Y: bests, Colour: chart.Blue}},
		},
		Keys: []key{{"dot", chart.Grey, "point tried"}, {"line", chart.Blue, "best so far"}},
	}
	if doublings := f.Trace.series.doublings; doublings > 0 {
		fig.Caption += fmt.Sprintf(" One in %s is drawn.", whole(1<<doublings))
	}
	return fig
}

func balancingFigure(course thinned, tolerance float64) figure {
	numbers, errors, _ := course.columns()
	return figure{
		Title: "Balancing", Caption: "The largest relative error of a zone total, from a cold start at the fitted cost.",
		Chart: chart.Chart{
			Size: chart.Half, X: chart.Axis{Label: "iteration", Whole: true}, Y: chart.Axis{Label: "relative error", Log: true},
			Layers: []chart.Layer{level(1, float64(course.count), tolerance), chart.Line{X: numbers, Y: errors, Colour: chart.Blue}},
		},
		Keys: []key{{"line", chart.Blue, "error"}, {"dashes", chart.Orange, "tolerance"}},
	}
}
