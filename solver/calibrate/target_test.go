package calibrate_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/internal/expected"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

// toolWithoutTrips keeps a problem's totals, and drops its observed trips.
func toolWithoutTrips(t *testing.T, problem *solver.Problem) *solver.Model {
	productions, attractions := toolOpen(t, problem).Totals()
	return toolOpen(t, &solver.Problem{Attributes: problem.Attributes, Productions: productions, Attractions: attractions, Constraint: problem.Constraint})
}

// toolSums adds up a matrix over the bins of an attribute, in a plain loop.
func toolSums(trips, attribute kernels.Matrix, edges []float64) []float64 {
	sums := make([]float64, len(edges)+1)
	n, _ := trips.Dims()
	for cell := range n * n {
		if b := (kernels.Bins{Edges: edges}).Find(attribute.At(cell/n, cell%n)); b >= 0 {
			sums[b] += trips.At(cell/n, cell%n)
		}
	}
	return sums
}

func toolMeanTime(problem *solver.Problem) float64 {
	var trips, minutes float64
	n, _ := problem.Observed.Dims()
	time := problem.Attributes[slices.Index(problem.AttributeNames(), "time")].Values
	for cell := range n * n {
		if d := problem.Observed.At(cell/n, cell%n); d > 0 {
			trips, minutes = trips+d, minutes+d*time.At(cell/n, cell%n)
		}
	}
	return minutes / trips
}

func TestHymanOnChicagoGivesThePoissonParameter(t *testing.T) {
	problem := expected.Problem(t, "chicago.csv.gz")
	model := toolWithoutTrips(t, problem)
	r := toolMust(calibrate.FitMean(t.Context(), model, toolFormula(t, model, "b*time"), "time", toolMeanTime(problem), nil))(t)
	toolNear(t, "b", r.Cost.Values[0], 0.14320226, 1e-6)
	if !r.Converged || r.Evaluations > 12 {
		t.Errorf("converged %v after %d balancings", r.Converged, r.Evaluations)
	}
}

func TestHymanMatchesPoissonUnderEachConstraintAndUnit(t *testing.T) {
	for _, constraint := range []solver.Constraint{solver.Doubly, solver.OriginOnly, solver.DestinationOnly} {
		for _, unit := range []float64{1, 1e4} {
			problem := toolRescaled(toolTownUnder(constraint), unit)
			want := toolFit(t, toolOpen(t, problem), "b*time", &calibrate.Settings{Loss: calibrate.Poisson})
			model := toolWithoutTrips(t, problem)
			r := toolMust(calibrate.FitMean(t.Context(), model, toolFormula(t, model, "b*time"), "time", toolMeanTime(problem), nil))(t)
			toolNear(t, "b", r.Cost.Values[0], want.Cost.Values[0], 1e-6)
			if st := toolMust(calibrate.Judge(t.Context(), r))(t); st.Estimates[0].Error != nil || len(st.Lengths) != 1 {
				t.Errorf("the statistics are %+v", st)
			}
		}
	}
}

func TestHymanFindsAnyOneParameterOrSaysWhyNot(t *testing.T) {
	model := toolWithoutTrips(t, toolTown())
	for formula, value := range map[string]float64{"a*ln(time)": 4, "0.3*time^g": 0.8, "a*time": -0.2, "-a*time": -0.9} {
		mean, _, err := toolBalance(t, model, formula, value).Mean("time")
		r := toolMust(calibrate.FitMean(t.Context(), model, toolFormula(t, model, formula), "time", toolMust(mean, err)(t), nil))(t)
		toolNear(t, formula, r.Cost.Values[0], value, 1e-5)
	}
	for _, c := range []struct {
		formula, attribute string
		mean               float64
		message            string
	}{
		{"linear", "time", 1, "the nearest is"}, {"linear", "time", 50, "at a = 0"}, {"a*time", "time", 50, "the nearest is"},
		{"power", "time", 9, "has 2 free"}, {"linear", "fare", 9, "no attribute fare"}, {"linear", "time", math.NaN(), "NaN"},
	} {
		_, err := calibrate.FitMean(t.Context(), model, toolFormula(t, model, c.formula), c.attribute, c.mean, nil)
		toolRefuses(t, err, c.message)
	}
}

func TestFitDistributionRecoversTheCostThatMadeIt(t *testing.T) {
	problem := toolMust(city.New(city.Spec{Zones: 50, Seed: 2}))(t).Problem()
	time, edges := problem.Attributes[0], []float64{6, 9, 12, 16, 20, 25, 32}
	for precision, accuracy := range map[kernels.Precision]float64{kernels.Float64: 1e-5, kernels.Float32: 5e-3} {
		settings := toolSettings()
		settings.Precision = precision
		model := toolMust(solver.Open(problem, settings))(t)
		defer model.Close()
		for formula, values := range map[string][]float64{"linear": {0.12}, "power": {0.7, 0.6}, "tanner": {0.08, 0.9}} {
			trips := toolSums(toolMust(toolBalance(t, model, formula, values...).Flows())(t), time.Values, edges)
			floats.Scale(100/floats.Sum(trips), trips)
			r := toolMust(calibrate.FitDistribution(t.Context(), model, toolFormula(t, model, formula), calibrate.Distribution{Attribute: time.Name, Edges: edges, Trips: trips}, nil))(t)
			for k, want := range values {
				toolNear(t, formula, r.Cost.Values[k], want, accuracy)
			}
			if !r.Converged {
				t.Errorf("%s in %v: %q", formula, precision, r.Warnings)
			}
		}
	}
}

func TestFitDistributionBeatsAFineGrid(t *testing.T) {
	problem, edges := toolTown(), []float64{7, 10, 15}
	model, time := toolOpen(t, problem), problem.Attributes[0].Values
	r := toolMust(calibrate.FitDistribution(t.Context(), model, toolFormula(t, model, "linear"), calibrate.Distribution{Attribute: "time", Edges: edges}, nil))(t)
	best, wanted := math.Inf(1), toolSums(problem.Observed, time, edges)
	for a := 0.1; a < 0.2; a += 2e-4 {
		var deviance float64
		for b, trips := range toolSums(toolMust(toolBalance(t, model, "linear", a).Flows())(t), time, edges) {
			deviance += 2 * wanted[b] * math.Log(wanted[b]/trips)
		}
		best = min(best, deviance)
	}
	if r.Objective > best+1e-6 || r.Objective < best-1e-3 || r.Metrics.CPC == 0 {
		t.Errorf("the deviance is %g and the grid's %g; metrics %+v", r.Objective, best, r.Metrics)
	}
}

func TestBadDistributionsAreRefused(t *testing.T) {
	model := toolWithoutTrips(t, toolTown())
	for message, d := range map[string]calibrate.Distribution{
		"no observed trips":                 {Edges: []float64{9}},
		"needs 2 amounts":                   {Edges: []float64{9}, Trips: []float64{1}},
		"-1 trips at time of 9 or more":     {Edges: []float64{9}, Trips: []float64{1, -1}},
		"sums to 0":                         {Edges: []float64{9}, Trips: []float64{0, 0}},
		"at time under 1, where no open pa": {Edges: []float64{1}, Trips: []float64{1, 1}},
		"ascending":                         {Edges: []float64{9, 8}, Trips: []float64{1, 1, 1}},
	} {
		d.Attribute = "time"
		_, err := calibrate.FitDistribution(t.Context(), model, toolFormula(t, model, "linear"), d, nil)
		toolRefuses(t, err, message)
		_, err = calibrate.FitFriction(t.Context(), model, cost.Function{}, d)
		toolRefuses(t, err, message)
	}
}
