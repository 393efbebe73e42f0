package calibrate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/internal/expected"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
)

func toolFolds(t *testing.T, model *solver.Model, loss calibrate.Loss, settings calibrate.FoldSettings, formulas ...string) *calibrate.Folds {
	var candidates []calibrate.Candidate
	for _, text := range formulas {
		candidates = append(candidates, calibrate.Candidate{Formula: toolFormula(t, model, text), Settings: &calibrate.Settings{Loss: loss}})
	}
	return toolMust(calibrate.PlanFolds(model, candidates, settings))(t)
}

func TestFoldsMakeExtraParametersEarnTheirPlace(t *testing.T) {
	problem := toolSurvey(t, city.Spec{Zones: 25, Seed: 4, Trips: 20000}, "0.1*time + 1*ln(time)")
	padded, random := "b*time + a*ln(time)", rand.New(rand.NewPCG(1, 1))
	for n := range 12 {
		name := fmt.Sprint("noise", n)
		problem.Attributes = append(problem.Attributes, &kernels.Attribute{Name: name, Values: toolMatrix(25, func(int, int) float64 { return random.Float64() })})
		padded += fmt.Sprintf(" + c%d*%s", n, name)
	}
	model := toolOpen(t, problem)
	for _, loss := range []calibrate.Loss{calibrate.MSE, calibrate.Poisson} {
		if settings := (&calibrate.Settings{Loss: loss}); toolFit(t, model, padded, settings).Objective >= toolFit(t, model, "tanner", settings).Objective {
			t.Fatal("the noise does not flatter the fit")
		}
		scores := toolMust(toolFolds(t, model, loss, calibrate.FoldSettings{}, "linear", padded, "tanner").RunAll(t.Context(), model, nil))(t)
		if scores[2].Rank != 1 || scores[1].Rank != 2 || scores[2].Behind != 0 || scores[0].Behind < 2*scores[0].StdError || !scores[0].Converged {
			t.Errorf("under %v the scores are %+v", loss, scores)
		}
	}
}

func TestFoldsCopeWithZonesThatAFoldLeavesEmpty(t *testing.T) {
	sparse := toolSurvey(t, city.Spec{Zones: 40, Seed: 6, Trips: 150, Coordinates: true}, city.DefaultDistanceCost)
	given := toolTown()
	given.Productions, given.Attractions = slices.Repeat([]float64{200}, 7), slices.Repeat([]float64{200}, 7)
	for _, problem := range []*solver.Problem{sparse, given, toolTownUnder(solver.OriginOnly), toolTownUnder(solver.DestinationOnly)} {
		model := toolOpen(t, problem)
		folds := toolFolds(t, model, calibrate.Poisson, calibrate.FoldSettings{Count: 3, Seed: 2}, "linear", "gravity")
		scores, apart := toolMust(folds.RunAll(t.Context(), model, nil))(t), make([]calibrate.Fold, 3)
		for k := range slices.Backward(apart) {
			apart[k] = toolMust(folds.Run(t.Context(), toolOpen(t, problem), k))(t)
		}
		if again := toolMust(folds.Finish(apart))(t); !slices.Equal(scores, again) || math.IsInf(scores[0].Objective+scores[1].Objective, 0) || !scores[0].Converged {
			t.Errorf("the scores are %+v, and from separate models %+v", scores, again)
		}
	}
}

func TestFoldsOnMoscowPreferDistance(t *testing.T) {
	model := toolOpen(t, expected.Problem(t, "moscow.csv"))
	scores := toolMust(toolFolds(t, model, calibrate.MSE, calibrate.FoldSettings{Count: 10}, "linear", "power", "power-log-dist").RunAll(t.Context(), model, nil))(t)
	if scores[2].Rank != 1 || slices.ContainsFunc(scores, func(s calibrate.HeldOut) bool { return !s.Converged }) {
		t.Errorf("the scores are %+v", scores)
	}
}

func TestFoldsWarnOfExpandedTripsAndRefuseBadSettings(t *testing.T) {
	problem := toolTown()
	problem.Observed.(*kernels.Dense[float64]).Values[1] += 0.5
	model := toolOpen(t, problem)
	toolWarns(t, toolFolds(t, model, calibrate.MSE, calibrate.FoldSettings{}, "linear").Warnings, "not whole numbers")
	_, err := toolFolds(t, model, calibrate.MSE, calibrate.FoldSettings{Count: 500, Weight: 1e6}, "linear").RunAll(t.Context(), model, nil)
	toolRefuses(t, err, "too few trips")
	candidates := []calibrate.Candidate{{Formula: toolFormula(t, model, "linear")}, {Formula: toolFormula(t, model, "power"), Settings: &calibrate.Settings{Loss: calibrate.Poisson}}}
	for message, settings := range map[string]calibrate.FoldSettings{"number of folds is 1": {Count: 1}, "stands for -1": {Weight: -1}, "one loss": {}} {
		_, err := calibrate.PlanFolds(model, candidates, settings)
		toolRefuses(t, err, message)
	}
}
