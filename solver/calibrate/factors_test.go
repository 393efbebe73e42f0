package calibrate_test

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

// toolProportionalFit scales a seed, in turn, to the sums of trips over each grouping of the cells.
func toolProportionalFit(seed *kernels.Dense[float64], trips kernels.Matrix, more ...func(i, j int) int) []float64 {
	n := seed.Rows
	groupings := append([]func(i, j int) int{func(i, _ int) int { return i }, func(_, j int) int { return j }}, more...)
	for range 2000 {
		for _, group := range groupings {
			wanted, reached := make([]float64, n*n), make([]float64, n*n)
			for cell, flow := range seed.Values {
				wanted[group(cell/n, cell%n)] += trips.At(cell/n, cell%n)
				reached[group(cell/n, cell%n)] += flow
			}
			for cell, flow := range seed.Values {
				if g := group(cell/n, cell%n); flow > 0 {
					seed.Values[cell] *= wanted[g] / reached[g]
				}
			}
		}
	}
	return seed.Values
}

func toolSameFlows(t *testing.T, flows *solver.Result, want []float64) {
	t.Helper()
	if got := toolMust(flows.Flows())(t).Values; !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("the flows differ by up to %g", floats.Distance(got, want, math.Inf(1)))
	}
}

// toolDeterrence is f of the town's time on its open pairs.
func toolDeterrence(f func(i, j int, time float64) float64) *kernels.Dense[float64] {
	time := toolTown().Attributes[0].Values
	return toolMatrix(7, func(i, j int) float64 {
		if i == j {
			return 0
		}
		return f(i, j, time.At(i, j))
	})
}

func TestFrictionFactorsMatchProportionalFitting(t *testing.T) {
	problem, bins := toolTown(), kernels.Bins{Edges: []float64{1, 7, 10, 15, 99}}
	model, time := toolOpen(t, problem), problem.Attributes[0].Values
	r := toolMust(calibrate.FitFriction(t.Context(), model, cost.Function{}, calibrate.Distribution{Attribute: "time", Edges: bins.Edges}))(t)
	want := toolProportionalFit(toolDeterrence(func(int, int, float64) float64 { return 1 }), problem.Observed, func(i, j int) int { return max(0, bins.Find(time.At(i, j))) })
	toolSameFlows(t, r.Flows, want)
	factors := calibrate.Factors(r.Cost.Tables[0])
	if st := toolMust(calibrate.Judge(t.Context(), r))(t); !r.Converged || st.Parameters != 3 || slices.Max(factors) != 1 || factors[0] != factors[1] || factors[5] != factors[4] {
		t.Errorf("converged %v, %d parameters, factors %v", r.Converged, st.Parameters, factors)
	}
	table := toolMust(calibrate.FrictionTable("time", bins.Edges, factors))(t)
	toolSameFlows(t, toolMust(model.Balance(t.Context(), cost.Function{Tables: []cost.Table{table}}, nil))(t), want)
	toolSameFlows(t, r.Flows, toolProportionalFit(toolDeterrence(func(_, _ int, time float64) float64 { return factors[bins.Find(time)] }), problem.Observed))
	_, err := calibrate.FrictionTable("time", []float64{1}, []float64{1, -1})
	toolRefuses(t, err, "friction factor 2 is -1")
}

func TestFrictionFactorsCloseEmptyBinsAndReportContradictions(t *testing.T) {
	model := toolWithoutTrips(t, toolTown())
	fit := func(trips ...float64) (*calibrate.Result, error) {
		return calibrate.FitFriction(t.Context(), model, cost.Function{}, calibrate.Distribution{Attribute: "time", Edges: []float64{7, 15}, Trips: trips})
	}
	r := toolMust(fit(30, 70, 0))(t)
	toolWarns(t, r.Warnings, "zero in 1 of the 3 bins")
	if !r.Converged || calibrate.Factors(r.Cost.Tables[0])[2] != 0 {
		t.Errorf("converged %v with the costs %v", r.Converged, r.Cost.Tables[0].Costs)
	}
	_, err := fit(0, 0, 1)
	toolRefuses(t, err, "cannot be met")
	if r = toolMust(fit(1, 1, 98))(t); r.Converged {
		t.Error("a distribution that the totals rule out was met")
	}
	toolWarns(t, r.Warnings, "the zone totals may not allow them")
}

func TestKFactorMatrixMultipliesFlowsAndKeepsAPresetsBounds(t *testing.T) {
	problem := toolTown()
	problem.Observed.(*kernels.Dense[float64]).Values[1] = 0
	factors := toolMatrix(7, func(i, j int) float64 { return float64(1 + (i+2*j)%3) })
	factors.Values[1] = 0
	preset := toolMust(cost.Parse("linear", problem.AttributeNames()))(t)
	toolMust(problem, calibrate.AddKFactors(problem, factors))(t)
	formula, settings, err := calibrate.WithKFactors(preset, &calibrate.Settings{Loss: calibrate.Poisson})
	r := toolMust(calibrate.Fit(t.Context(), toolOpen(t, problem), toolMust(formula, err)(t), settings))(t)
	toolSameFlows(t, r.Flows, toolProportionalFit(toolDeterrence(func(i, j int, time float64) float64 {
		return factors.At(i, j) * math.Exp(-r.Cost.Values[0]*time)
	}), problem.Observed))
	st := toolMust(calibrate.Judge(t.Context(), r))(t)
	toolNear(t, "the mean time", st.Lengths[0].ModelledMean, st.Lengths[0].ObservedMean, 1e-7)
	if r.Bounds[0].Low != 0 || st.Pairs != 41 || len(st.Lengths) != 1 {
		t.Errorf("bounds %v, %d pairs and %d distributions", r.Bounds, st.Pairs, len(st.Lengths))
	}
	toolRefuses(t, calibrate.AddKFactors(problem, factors), "already an attribute")
	factors.Values[9] = -2
	toolRefuses(t, calibrate.AddKFactors(toolTown(), factors), "pair 2→3 is -2")
}

var toolDistricts = []string{"north", "north", "east", "east", "east", "south", "south"}

func TestDistrictFactorsMatchProportionalFittingAndApplyAgain(t *testing.T) {
	problem := toolTown()
	districts := toolMust(calibrate.AddDistricts(problem, toolDistricts, toolDistricts))(t)
	base := toolFit(t, toolOpen(t, problem), "linear", nil)
	r := toolMust(districts.Fit(t.Context(), base, nil))(t)
	want := toolProportionalFit(toolDeterrence(func(_, _ int, time float64) float64 { return math.Exp(-base.Cost.Values[0] * time) }), problem.Observed,
		func(i, j int) int {
			return 7*slices.Index(toolDistricts, toolDistricts[i]) + slices.Index(toolDistricts, toolDistricts[j])
		})
	toolSameFlows(t, r.Flows, want)
	if st := toolMust(calibrate.Judge(t.Context(), r))(t); !r.Converged || r.Warnings != nil || st.Parameters != 1+4 || st.Estimates[0].Error == nil || r.Objective != st.Residual {
		t.Errorf("converged %v, warnings %q, statistics %+v", r.Converged, r.Warnings, st)
	}

	var saved []calibrate.DistrictPair
	toolMust(0, json.Unmarshal(toolMust(json.Marshal(districts.KFactors(r.Cost)))(t), &saved))(t)
	// In the forecast, zone 0 is in a new district, which shifts the numbers of the rest.
	forecast, moved := toolTown(), append([]string{"airport"}, toolDistricts[1:]...)
	table, warnings, err := toolMust(calibrate.AddDistricts(forecast, moved, moved))(t).Table(saved)
	toolWarns(t, warnings, `"airport"→"airport", have no K-factor`)
	fn := base.Cost
	fn.Tables = []cost.Table{toolMust(table, err)(t)}
	toolSameFlows(t, toolMust(toolOpen(t, forecast).Balance(t.Context(), fn, nil))(t), toolProportionalFit(toolDeterrence(func(i, j int, time float64) float64 {
		factor := 1.0
		for _, p := range saved {
			if p.Origin == moved[i] && p.Destination == moved[j] {
				factor = p.Value
			}
		}
		return factor * math.Exp(-fn.Values[0]*time)
	}), forecast.Observed))
}

func TestDistrictTotalsMayBePartialOrOutOfScale(t *testing.T) {
	for _, constraint := range []solver.Constraint{solver.Doubly, solver.OriginOnly, solver.DestinationOnly} {
		problem := toolTownUnder(constraint)
		districts := toolMust(calibrate.AddDistricts(problem, toolDistricts, toolDistricts))(t)
		base := toolFit(t, toolOpen(t, problem), "linear", nil)
		r := toolMust(districts.Fit(t.Context(), base, []calibrate.DistrictPair{{Origin: "north", Destination: "south", Value: 60}}))(t)
		flows := toolMust(r.Flows.Flows())(t)
		toolNear(t, "the trips from north to south", flows.At(0, 5)+flows.At(0, 6)+flows.At(1, 5)+flows.At(1, 6), 60, 1e-7)
		var ones []calibrate.DistrictPair
		for _, p := range districts.KFactors(r.Cost) {
			if (p.Value != 1) != (p.Origin == "north" && p.Destination == "south") {
				t.Errorf("the factor is %v", p)
			}
			ones = append(ones, calibrate.DistrictPair{Origin: p.Origin, Destination: p.Destination, Value: 1})
		}
		r = toolMust(districts.Fit(t.Context(), base, ones))(t)
		if toolWarns(t, r.Warnings, "scaled to agree"); !r.Converged {
			t.Errorf("under constraint %d: %q", constraint, r.Warnings)
		}
		for message, totals := range map[string][]calibrate.DistrictPair{
			"no zone is in one": {{Origin: "west", Destination: "south", Value: 1}},
			"given twice":       {ones[0], ones[0]},
			"is -1":             {{Origin: "north", Destination: "south", Value: -1}},
		} {
			_, err := districts.Fit(t.Context(), base, totals)
			toolRefuses(t, err, message)
		}
	}
}

func TestFactorsConvergeQuicklyOnASparseSurvey(t *testing.T) {
	spec := city.Spec{Zones: 120, Seed: 5, Trips: 5000}
	town, names := toolMust(city.New(spec))(t), make([]string, spec.Zones)
	for zone := range names {
		names[zone] = fmt.Sprint(int(town.X[zone]/8), int(town.Y[zone]/8))
	}
	problem := toolSurvey(t, spec, city.DefaultCost)
	districts := toolMust(calibrate.AddDistricts(problem, names, names))(t)
	for _, precision := range []kernels.Precision{kernels.Float64, kernels.Float32} {
		settings := toolSettings()
		settings.Precision = precision
		model := toolMust(solver.Open(problem, settings))(t)
		defer model.Close()
		base := toolFit(t, model, "gravity", nil)
		edges := floats.Span(make([]float64, 40), 2, 80)
		for name, r := range map[string]*calibrate.Result{
			"K-factors": toolMust(districts.Fit(t.Context(), base, nil))(t),
			"friction":  toolMust(calibrate.FitFriction(t.Context(), model, cost.Function{}, calibrate.Distribution{Attribute: "time", Edges: edges}))(t),
		} {
			if !r.Converged || r.Evaluations > base.Evaluations+40 {
				t.Errorf("%s in %v took %d balancings: %q", name, precision, r.Evaluations, r.Warnings)
			}
		}
	}
}
