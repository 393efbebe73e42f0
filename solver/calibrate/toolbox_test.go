package calibrate_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/simd"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

func toolSettings() *solver.Settings { return &solver.Settings{Backend: simd.Best()} }

// toolMust unwraps a value, as in toolMust(f())(t).
func toolMust[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func toolOpen(t *testing.T, problem *solver.Problem) *solver.Model {
	t.Helper()
	model := toolMust(solver.Open(problem, toolSettings()))(t)
	t.Cleanup(func() { model.Close() })
	return model
}

func toolFormula(t *testing.T, model *solver.Model, text string) *cost.Formula {
	t.Helper()
	return toolMust(cost.Parse(text, model.Problem().AttributeNames()))(t)
}

func toolFit(t *testing.T, model *solver.Model, text string, settings *calibrate.Settings) *calibrate.Result {
	t.Helper()
	return toolMust(calibrate.Fit(t.Context(), model, toolFormula(t, model, text), settings))(t)
}

func toolJudge(t *testing.T, model *solver.Model, text string, loss calibrate.Loss) *calibrate.Statistics {
	t.Helper()
	return toolMust(calibrate.Judge(t.Context(), toolFit(t, model, text, &calibrate.Settings{Loss: loss})))(t)
}

func toolBalance(t *testing.T, model *solver.Model, text string, values ...float64) *solver.Result {
	t.Helper()
	return toolMust(model.Balance(t.Context(), cost.Function{Formula: toolFormula(t, model, text), Values: values}, nil))(t)
}

func toolMatrix(n int, at func(i, j int) float64) *kernels.Dense[float64] {
	m := kernels.NewDense[float64](n, n)
	for cell := range m.Values {
		m.Values[cell] = at(cell/n, cell%n)
	}
	return m
}

// toolTown has seven zones, a time, a toll, and no pairs within a zone.
func toolTown() *solver.Problem {
	time := toolMatrix(7, func(i, j int) float64 {
		if i == j {
			return math.NaN()
		}
		return float64(2 + 3*max(i-j, j-i) + (i*5+j*3)%4)
	})
	return &solver.Problem{
		Attributes: []*kernels.Attribute{
			{Name: "time", Values: time},
			{Name: "toll", Values: toolMatrix(7, func(i, j int) float64 { return float64((i*j + i) % 3) })},
		},
		Observed: toolMatrix(7, func(i, j int) float64 {
			if i == j {
				return 0
			}
			return math.Floor(float64(400*(1+i%3)*(1+j%4))/math.Pow(time.At(i, j), 1.5)) + float64((i*7+j*11)%6)
		}),
	}
}

// toolTownUnder gives the free side of a single constraint the weights 1 to 7.
func toolTownUnder(constraint solver.Constraint) *solver.Problem {
	problem, weights := toolTown(), []float64{1, 2, 3, 4, 5, 6, 7}
	switch problem.Constraint = constraint; constraint {
	case solver.OriginOnly:
		problem.Attractions = weights
	case solver.DestinationOnly:
		problem.Productions = weights
	}
	return problem
}

func toolSurvey(t *testing.T, spec city.Spec, truth string) *solver.Problem {
	t.Helper()
	return toolMust(toolMust(city.New(spec))(t).Survey(t.Context(), truth, toolSettings()))(t)
}

// toolRescaled returns the problem with its attributes in other units.
func toolRescaled(problem *solver.Problem, factor float64) *solver.Problem {
	other := *problem
	other.Attributes = nil
	for _, a := range problem.Attributes {
		n, _ := a.Values.Dims()
		other.Attributes = append(other.Attributes, &kernels.Attribute{Name: a.Name, Values: toolMatrix(n, func(i, j int) float64 { return factor * a.Values.At(i, j) })})
	}
	return &other
}

func toolNear(t *testing.T, what string, got, want, relative float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

func toolWarns(t *testing.T, warnings []string, part string) {
	t.Helper()
	if !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, part) }) {
		t.Errorf("no warning has %q: %q", part, warnings)
	}
}

func toolRefuses(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("the error is %v, want one with %q", err, part)
	}
}
