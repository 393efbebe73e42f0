package main

import (
	"fmt"
	"math"
	"path/filepath"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/bench/internal/check"
	"github.com/odfit/odfit/internal/dataset"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/simd"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

// tightTolerance is odfit's default in float64, which the rows on public data keep.
const tightTolerance = 1e-9

func sameParameters(theirs, ours []float64) error {
	return check.Close("parameters", theirs, ours, 1e-3)
}

// fitting calibrates a formula. If judged is set, it also finds the standard errors and statistics.
func (s *comparison) fitting(text string, settings calibrate.Settings, judged bool) func(*solver.Model) (func(*outcome) error, error) {
	return func(model *solver.Model) (func(*outcome) error, error) {
		formula, err := cost.Parse(text, model.Problem().AttributeNames())
		if err != nil {
			return nil, err
		}
		result, err := calibrate.Fit(s.ctx, model, formula, &settings)
		if err == nil && judged {
			_, err = calibrate.Judge(s.ctx, result)
		}
		return func(o *outcome) (err error) {
			if !result.Converged {
				return fmt.Errorf("%s did not converge: %v", text, result.Warnings)
			}
			o.Iterations, o.Answer, o.Note = result.Evaluations, result.Cost.Values, fmt.Sprintf("parameters %.5g", result.Cost.Values)
			o.Error, err = check.Margins(result.Flows, nil)
			return err
		}, err
	}
}

func (s *comparison) leastSquares(zones int) (findings []finding, err error) {
	c, err := city.New(city.Spec{Zones: zones, Seed: 1})
	if err != nil {
		return nil, err
	}
	survey, err := c.Survey(s.ctx, city.DefaultCost, &solver.Settings{Backend: simd.Best(), Precision: kernels.Float64})
	if err != nil {
		return nil, err
	}
	problems, in := bothPrecisions(survey)
	for _, precision := range precisions {
		f := finding{Benchmark: "Calibrate", Work: "Calibrate `a*time^g*dist^b`", Zones: zones, Target: 50}
		if f.Ours, err = s.time(task{cold(problems[precision]), precision, tolerance, s.fitting("time-dist", calibrate.Settings{}, false)}); err != nil {
			return nil, err
		}
		findings = append(findings, f)
	}
	// SciPy is stopped as soon as it comes near these parameters, and fails if it never does.
	optimum := findings[len(findings)-1].Ours.Answer
	if err := sameParameters(findings[0].Ours.Answer, optimum); err != nil {
		return nil, fmt.Errorf("odfit's two precisions disagree: %w", err)
	}
	peers, err := s.askPeers(fmt.Sprint("calibrate-", zones), in,
		job{Precisions: []string{"float32", "float64"}, Tolerance: tolerance, Values: optimum}, "peer_scipy")
	for k := 0; k < len(findings) && err == nil; k++ {
		findings[k], err = findings[k].against(peers, tolerance, func(theirs, _ []float64) error { return sameParameters(theirs, optimum) })
	}
	return findings, err
}

func (s *comparison) publicProblem(name string) (*solver.Problem, inputs, error) {
	d, err := dataset.Load(s.ctx, dataset.Spec{Table: filepath.Join(s.data, name)})
	if err != nil {
		return nil, nil, err
	}
	problem, in := &solver.Problem{Attributes: d.Attributes, Observed: d.Observed}, inputs{}
	in.addMatrices(problem, kernels.Float64)
	return problem, in, nil
}

func (s *comparison) poisson(int) ([]finding, error) {
	problem, in, err := s.publicProblem("chicago.csv.gz")
	if err != nil {
		return nil, err
	}
	// spint takes whole trips only.
	trips := problem.Observed.(*kernels.Dense[float64])
	for k, value := range trips.Values {
		trips.Values[k] = math.Round(value)
	}
	problem.Attributes = problem.Attributes[:1]
	peers, err := s.askPeers("poisson", in, job{Tolerance: tightTolerance}, "peer_spint")
	if err != nil {
		return nil, err
	}
	f := finding{Benchmark: "Poisson", Work: "Calibrate `b*time`, Poisson, on Chicago", Zones: trips.Rows, Target: 100}
	settings := calibrate.Settings{Loss: calibrate.Poisson}
	t := task{cold(problem), kernels.Float64, tightTolerance, s.fitting("b*time", settings, false)}
	if f.Ours, err = s.time(t); err != nil {
		return nil, err
	}
	t.solve = s.fitting("b*time", settings, true)
	if err := s.timeAside(&f, t, "with standard errors and fit statistics"); err != nil {
		return nil, err
	}
	f, err = f.against(peers, tightTolerance, sameParameters)
	return []finding{f}, err
}
