package calibrate_test

import (
	"testing"

	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

func mustSucceed(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func modelAndFormula(t testing.TB, problem *solver.Problem, settings solver.Settings, text string) (*solver.Model, *cost.Formula) {
	t.Helper()
	model, err := solver.Open(problem, &settings)
	mustSucceed(t, err)
	t.Cleanup(func() { mustSucceed(t, model.Close()) })
	formula, err := cost.Parse(text, problem.AttributeNames())
	mustSucceed(t, err)
	return model, formula
}

// convergedFit calibrates, and fails the test unless the calibration converges.
func convergedFit(t testing.TB, problem *solver.Problem, settings solver.Settings, text string, search calibrate.Settings) *calibrate.Result {
	t.Helper()
	model, formula := modelAndFormula(t, problem, settings, text)
	result, err := calibrate.Fit(t.Context(), model, formula, &search)
	mustSucceed(t, err)
	if !result.Converged {
		t.Fatalf("%s did not converge: %v at %v", text, result.Warnings, result.Cost.Values)
	}
	return result
}
