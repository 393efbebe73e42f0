package bench

import (
	"cmp"
	"errors"
	"fmt"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/bench/internal/check"
	"github.com/odfit/odfit/bench/internal/timing"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

const (
	// tolerance is the same in both precisions, so that their times compare.
	tolerance = 1e-6
	// flowTolerance bounds the share of a row's trips that go elsewhere than the
	// reference sends them. The averaged flows of the accelerated method need the room.
	flowTolerance = 1e-4
)

var steepnesses = []struct{ name, formula string }{{"mild", "0.05*time"}, {"medium", "0.18*time"}, {"steep", "0.35*time"}}

// withModel opens the problem from cold, and closes it after use.
func withModel(problem *solver.Problem, settings solver.Settings, use func(*solver.Model) error) error {
	model, err := solver.Open(timing.Cold(problem), &settings)
	if err != nil {
		return err
	}
	return errors.Join(use(model), model.Close())
}

func (s subject) settings(method solver.Method) solver.Settings {
	return solver.Settings{Backend: s.backend, Precision: s.precision, Method: method, Tolerance: tolerance}
}

// solvers times each method of balancing, from the raw times to the tolerance.
func (h *harness) solvers(zones int) error {
	newCity := sync.OnceValues(func() (*city.City, error) { return city.New(city.Spec{Zones: zones, Seed: 1}) })
	for _, steepness := range steepnesses {
		formula, err := cost.Parse(steepness.formula, []string{"time"})
		if err != nil {
			return err
		}
		balance := func(settings solver.Settings, use func(*solver.Result) error) error {
			c, err := newCity()
			if err != nil {
				return err
			}
			problem := c.Problem()
			problem.Attributes = problem.Attributes[:1]
			return withModel(problem, settings, func(model *solver.Model) error {
				flows, err := model.Balance(h.ctx, cost.Function{Formula: formula}, nil)
				if err != nil {
					return err
				}
				return use(flows)
			})
		}
		reference := sync.OnceValues(func() (want *kernels.Dense[float64], err error) {
			err = balance(solver.Settings{Backend: kernels.Reference, Precision: kernels.Float64}, func(flows *solver.Result) error {
				want, err = flows.Flows()
				return err
			})
			return want, err
		})
		for _, method := range []solver.Method{solver.Sinkhorn, solver.Accelerated, solver.Auto} {
			err := h.each(fmt.Sprintf("Balance/cost=%s/solver=%v", steepness.name, method), zones, func(s subject) error {
				want, err := reference()
				if err != nil {
					return err
				}
				return h.balancing(s, want, func(use func(*solver.Result) error) error { return balance(s.settings(method), use) })
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (h *harness) balancing(s subject, want *kernels.Dense[float64], balance func(use func(*solver.Result) error) error) error {
	var iterations, passes int
	var maxError float64
	err := balance(func(flows *solver.Result) (err error) {
		iterations, passes = flows.Iterations, flows.Passes
		maxError, err = compareFlows(flows, want)
		return wrong(err)
	})
	if err != nil {
		return err
	}
	work := func() error { return balance(func(*solver.Result) error { return nil }) }
	return h.measure(s.name, work, func(seconds float64) []timing.Metric {
		return append(s.throughput(want.Rows, passes, seconds),
			timing.Metric{Value: float64(iterations), Unit: "iterations"},
			timing.Metric{Value: float64(passes), Unit: "passes"},
			timing.Metric{Value: maxError, Unit: "max-error"})
	})
}

func compareFlows(flows *solver.Result, want *kernels.Dense[float64]) (maxError float64, err error) {
	var misplaced error
	maxError, err = check.Margins(flows, func(i int, row []float64) {
		wanted := want.Values[i*want.Cols:][:want.Cols]
		if share := floats.Distance(row, wanted, 1) / floats.Sum(wanted); misplaced == nil && !(share <= flowTolerance) {
			misplaced = fmt.Errorf("row %d differs from the reference by %.3g of its trips", i, share)
		}
	})
	return maxError, cmp.Or(err, misplaced)
}
