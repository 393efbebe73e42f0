package report

import (
	"context"
	"fmt"
	"strconv"

	"github.com/odfit/odfit/internal/report/chart"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/exchange"
)

// Simulation writes the report of an exchange process. The problem names the zones.
func Simulation(ctx context.Context, path string, run Run, problem *solver.Problem, r *exchange.Result) error {
	rows, cols := r.Counts.Dims()
	var pairs [3]*pairSummary
	for k, matrix := range []*kernels.Dense[float64]{r.Start, r.Counts, r.Entropy} {
		var err error
		pairs[k], err = summarisePairs(ctx, rows, cols, float64(r.Residents), mostCells, func(counts, entropy []float64, row int) error {
			matrix.Row(counts, row)
			r.Entropy.Row(entropy, row)
			return nil
		})
		if err != nil {
			return fmt.Errorf("report %s: %w", path, err)
		}
	}
	start, end, entropy, names := pairs[0], pairs[1], pairs[2], zonesOf(problem, rows, cols)
	largest := max(end.largestBlock(), entropy.largestBlock())

	p := run.page("Exchange process", r.Cost)
	if values := valuesText(r.Cost); values != "" {
		p.Formula += " with " + values
	}
	if p.Verdict, p.Failed = "Settled", !r.Settled; p.Failed {
		p.Verdict = "Not settled"
	}
	p.Summary = fmt.Sprintf("%s of %s swap homes at random, and more readily when a swap shortens their trips to work. "+
		"The distance is the share of them who would have to change pairs for their matrix to equal the entropy solution.",
		counted(r.Residents, "resident"), zonesText(rows, cols))
	p.Tiles = []fact{
		{"Exchanges", whole(r.Exchanges)}, {"Time", short(r.Time, 4)}, {"Distance at the start", percent(r.Trajectory[0].Distance)},
		{"Distance at the end", percent(r.Distance)}, {"Distance by chance alone", percent(r.ChanceDistance)},
	}
	p.Facts = append(p.Facts, fact{"Seed", strconv.FormatUint(r.Seed, 10)})
	p.warn(r.Warnings...)
	p.add(approachSection(r), section{ID: "matrices", Title: "The matrix", Text: "Residents by home and workplace, on one scale.", Figures: []figure{
		start.flowMap("At the start", names, chart.ThirdSquare, largest),
		end.flowMap("At the end", names, chart.ThirdSquare, largest),
		entropy.flowMap("The entropy solution", names, chart.ThirdSquare, largest),
	}}, section{ID: "end", Title: "The end against the entropy solution", Figures: []figure{
		end.scatter("simulated", "entropy"), end.errorMap("simulated", "entropy", names),
	}})
	return p.write(path)
}

func approachSection(r *exchange.Result) section {
	var times, swaps, distances []float64
	for _, sample := range r.Trajectory {
		times, distances = append(times, sample.Time), append(distances, 100*sample.Distance)
		swaps = append(swaps, 2*float64(sample.Exchanges)/float64(r.Residents))
	}
	against := func(label string, x []float64, title, caption string) figure {
		return figure{
			Title: title, Caption: caption, Keys: []key{{"line", chart.Blue, "distance"}, {"dashes", chart.Orange, "by chance alone"}},
			Chart: chart.Chart{
				Size: chart.Half, X: chart.Axis{Label: label}, Y: chart.Axis{Label: "distance, % of residents", Log: true},
				Layers: []chart.Layer{level(0, x[len(x)-1], 100*r.ChanceDistance), chart.Line{X: x, Y: distances, Colour: chart.Blue}},
			},
		}
	}
	return section{ID: "approach", Title: "Approach to the entropy solution", Figures: []figure{
		against("time", times, "Distance over time", "Chance is the mean distance of Poisson counts around the entropy solution. It falls as 1/√N with N residents."),
		against("moves per resident", swaps, "Distance over moves", "Far from equilibrium the rates are high, so the first moves take almost no time."),
	}}
}
