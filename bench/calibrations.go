package bench

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/bench/internal/check"
	"github.com/odfit/odfit/bench/internal/timing"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/simd"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

const parameterTolerance = 1e-3

// A calibration fits a preset to a survey.
type calibration struct {
	preset string
	loss   calibrate.Loss
	survey func() (*solver.Problem, error)
}

// calibrations times whole calibrations, from the raw attributes to the parameters.
func (h *harness) calibrations(zones int) error {
	survey := sync.OnceValues(func() (*solver.Problem, error) {
		c, err := city.New(city.Spec{Zones: zones, Seed: 1})
		if err != nil {
			return nil, err
		}
		return c.Survey(h.ctx, city.DefaultCost, &solver.Settings{Backend: simd.Best(), Precision: kernels.Float64})
	})
	for _, c := range []calibration{{"linear", calibrate.Poisson, survey}, {"time-dist", calibrate.MSE, survey}} {
		reference := sync.OnceValues(func() (want []float64, err error) {
			err = h.fit(c, solver.Settings{Backend: kernels.Reference, Precision: kernels.Float64}, func(r *calibrate.Result) error {
				want = r.Cost.Values
				return nil
			})
			return want, err
		})
		err := h.each(fmt.Sprintf("Calibrate/cost=%s/loss=%v", c.preset, c.loss), zones, func(s subject) error {
			want, err := reference()
			if err != nil {
				return err
			}
			return h.calibration(s, c, want)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (h *harness) fit(c calibration, settings solver.Settings, use func(*calibrate.Result) error) error {
	problem, err := c.survey()
	if err != nil {
		return err
	}
	formula, err := cost.Parse(c.preset, problem.AttributeNames())
	if err != nil {
		return err
	}
	return withModel(problem, settings, func(model *solver.Model) error {
		result, err := calibrate.Fit(h.ctx, model, formula, &calibrate.Settings{Loss: c.loss})
		if err != nil {
			return err
		}
		if !result.Converged {
			return wrong(fmt.Errorf("the search on %s did not converge", settings.Backend.Name()))
		}
		return use(result)
	})
}

func (h *harness) calibration(s subject, c calibration, want []float64) error {
	var done calibrate.Work
	err := h.fit(c, s.settings(solver.Auto), func(r *calibrate.Result) error {
		done = r.Work
		_, err := check.Margins(r.Flows, nil)
		return wrong(cmp.Or(err, check.Close("parameters", r.Cost.Values, want, parameterTolerance)))
	})
	if err != nil {
		return err
	}
	work := func() error { return h.fit(c, s.settings(solver.Auto), func(*calibrate.Result) error { return nil }) }
	return h.measure(s.name, work, func(float64) []timing.Metric {
		return []timing.Metric{{Value: float64(done.Iterations), Unit: "iterations"}, {Value: float64(done.Evaluations), Unit: "evaluations"}}
	})
}
