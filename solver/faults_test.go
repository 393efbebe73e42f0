package solver_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
)

func wantWarning(t *testing.T, result *solver.Result, text string) {
	t.Helper()
	if !strings.Contains(strings.Join(result.Warnings(), "\n"), text) {
		t.Errorf("warnings %q, want %q", result.Warnings(), text)
	}
}

func TestAwkwardButSolvable(t *testing.T) {
	even := []float64{100, 100}
	stay := 100 * math.E / (1 + math.E)
	for name, c := range map[string]struct {
		problem       *solver.Problem
		cost, warning string
		want          []float64
	}{
		"zero under a power": {timesProblem(even, even, 0, 1, 1, 0), "1*time^0.3", "", []float64{stay, 100 - stay, 100 - stay, stay}},
		"zero under a log":   {timesProblem(even, even, 0, 4, 4, 0), "2*ln(time)", "time is zero on 2 pairs", []float64{80, 20, 20, 80}},
		"empty zones":        {timesProblem([]float64{0, 6}, []float64{4, 0, 2}, 1, 2, 3, 4, closedPair, 6), "1*time", "", []float64{0, 0, 0, 4, 0, 2}},
		"one pair":           {timesProblem([]float64{5}, []float64{5}, 3), "1*time", "", []float64{5}},
		"underflow":          {timesProblem(even, even, 900, 902, 2001, 2001), "1*time", "", []float64{stay, 100 - stay, 100 - stay, stay}},
		"overflow":           {timesProblem(even, even, 902, 900, 2001, 2001), "-1*time", "", []float64{stay, 100 - stay, 100 - stay, stay}},
		"beyond float32":     {timesProblem(even, even, 1e8, 1e8+2, 1e8+1, 1e8+1), "1*time", "", []float64{stay, 100 - stay, 100 - stay, stay}},
		"far column":         {timesProblem(even, even, 1, 1003, 2, 1002), "1*time", "", []float64{stay, 100 - stay, 100 - stay, stay}},
		"no path as 999999":  {timesProblem(even, even, 1, 999999, 999999, 1), "0.1*time", "", []float64{100, 0, 0, 100}},
		"infinite time":      {timesProblem(even, even, 1, math.Inf(1), math.Inf(1), 1), "-1*time", "", []float64{100, 0, 0, 100}},
		"rounded totals":     {timesProblem(even, []float64{100.05, 100.05}, 1, 1, 1, 1), "1*time", "attractions were scaled", []float64{50, 50, 50, 50}},
		"huge totals":        {timesProblem([]float64{2e40, 2e40}, []float64{2e40, 2e40}, 1, 1, 1, 1), "1*time", "", []float64{1e40, 1e40, 1e40, 1e40}},
		"islands":            {timesProblem([]float64{3, 7}, []float64{3, 7}, 5, closedPair, closedPair, 1), "1*time", "", []float64{3, 0, 0, 7}},
		"forced to zero":     {timesProblem(even, even, 1, 1, closedPair, 1), "1*time", "no trips on these open pairs: 1→2", []float64{100, 0, 0, 100}},
	} {
		t.Run(name, func(t *testing.T) {
			everySolver(t, func(t *testing.T, settings solver.Settings, slack float64) {
				flows, result := balancedFlows(t, c.problem, settings, c.cost)
				wantFlows(t, flows, slack, c.want...)
				wantWarning(t, result, c.warning)
				if result.Model().Settings().Precision != settings.Precision {
					wantWarning(t, result, "float64 was used")
				}
			})
		})
	}
}

func TestUnsolvable(t *testing.T) {
	even := []float64{100, 100}
	observedOnClosed := timesProblem(even, even, 1, closedPair, 1, 1)
	observedOnClosed.Observed = &kernels.Dense[float32]{Rows: 2, Cols: 2, Values: []float32{1, 2, 3, 4}}
	negativeTrips := timesProblem(even, even, 1, 1, 1, 1)
	negativeTrips.Observed = &kernels.Dense[float64]{Rows: 2, Cols: 2, Values: []float64{1, 2, -3, 4}}
	negativeTrips.Origins = []string{"North", "South"}
	for want, problem := range map[string]*solver.Problem{
		"productions sum to 100 and attractions to 101":                         timesProblem([]float64{100}, []float64{101}, 1),
		"no open pair leads to destination 2 (attractions 100)":                 timesProblem(even, even, 1, closedPair, 1, closedPair),
		"no open pair leads from origin 1 (productions 100)":                    timesProblem(even, even, closedPair, closedPair, 1, 1),
		"origin 2 (productions 7) can reach only destination 2 (attractions 6)": timesProblem([]float64{3, 7}, []float64{4, 6}, 1, closedPair, closedPair, 1),
		"the productions of zone 2 are -1":                                      timesProblem([]float64{3, -1}, []float64{1, 1}, 1, 1, 1, 1),
		"the attractions of zone 1 are NaN":                                     timesProblem(even, []float64{math.NaN(), 1}, 1, 1, 1, 1),
		"all productions are zero":                                              timesProblem([]float64{0}, []float64{0}, 1),
		"pair 2→1: time is -4":                                                  timesProblem(even, even, 1, 1, -4, 1),
		"the cost is too large":                                                 timesProblem(even, even, 1e60, 2e60, 3e60, 5e60),
		"has 3 values for 2×2 cells":                                            timesProblem(even, even, 1, 1, 1),
		"pair 1→2 has 2 observed trips, but the cost closes it":                 observedOnClosed,
		"pair South→1 has -3 observed trips":                                    negativeTrips,
	} {
		t.Run(want, func(t *testing.T) {
			everySolver(t, func(t *testing.T, settings solver.Settings, _ float64) {
				if _, err := balance(t, problem, settings, "1*time^0.9"); err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("error: %v", err)
				}
			})
		})
	}
}

// A large problem's closed pairs are examined only once balancing proves slow.
func TestLargeIslandsAreNamedQuickly(t *testing.T) {
	const zones, island = 1100, 3
	problem := cityProblem(t, city.Spec{Zones: zones})
	times := problem.Attributes[0].Values.(*kernels.Dense[float64])
	for k := range times.Values {
		if (k/zones < island) != (k%zones < island) {
			times.Values[k] = closedPair
		}
	}
	everySolver(t, func(t *testing.T, settings solver.Settings, _ float64) {
		model, err := solver.Open(problem, &settings)
		must(t, err)
		defer model.Close()
		last := 0
		_, err = model.Balance(t.Context(), function(t, problem, "0.1*time"), &solver.Options{Progress: func(n int, _ float64) { last = n }})
		infeasible, found := errors.AsType[*solver.InfeasibleError](err)
		if !found || !slices.Equal(infeasible.Origins, []int{0, 1, 2}) || last > 25 {
			t.Errorf("after %d iterations: %v", last, err)
		}
	})
}

func TestBadSettings(t *testing.T) {
	for want, settings := range map[string]solver.Settings{
		"float32 cannot reach": {Precision: kernels.Float32, Tolerance: 1e-9},
		"between 0 and 1":      {Tolerance: math.NaN()},
		"no method 7":          {Method: 7},
		"must not be negative": {Threads: -1},
	} {
		if _, err := solver.Open(timesProblem([]float64{1}, []float64{1}, 1), &settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
