package main

import (
	"fmt"
	"slices"

	"github.com/odfit/odfit/bench/internal/check"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/simd"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

const gridFormula = "a*dist^g"

var (
	aAxis = calibrate.Axis{Param: "a", Low: 0.01, High: 10, Step: 0.01}
	gAxis = calibrate.Axis{Param: "g", Low: 0, High: 1, Step: 0.01}
)

// gridStride gives about 500 samples. It shares no factor with the length of a's axis, so they cover both axes evenly.
const gridStride = 199

// gridSamples returns a row for each sampled point: a, g, and the converged
// column potentials of its neighbour along a, from which the peer starts.
func (s *comparison) gridSamples(problem *solver.Problem) (samples [][]float64, err error) {
	formula, err := cost.Parse(gridFormula, problem.AttributeNames())
	if err != nil {
		return nil, err
	}
	model, err := solver.Open(problem, &solver.Settings{Backend: simd.Best()})
	if err != nil {
		return nil, err
	}
	defer model.Close()
	for point := gridStride / 2; point < aAxis.Len()*gAxis.Len(); point += gridStride {
		k, g := point%aAxis.Len(), gAxis.At(point/aAxis.Len())
		neighbour := k - 1
		if k == 0 {
			neighbour = 1
		}
		flows, err := model.Balance(s.ctx, cost.Function{Formula: formula, Values: []float64{aAxis.At(neighbour), g}}, nil)
		if err != nil {
			return nil, err
		}
		samples = append(samples, slices.Concat([]float64{aAxis.At(k), g}, flows.Potentials.Col))
	}
	return samples, nil
}

func (s *comparison) grid(int) ([]finding, error) {
	problem, in, err := s.publicProblem("moscow.csv")
	if err != nil {
		return nil, err
	}
	samples, err := s.gridSamples(problem)
	if err != nil {
		return nil, err
	}
	in["points"] = stack(samples...)
	peers, err := s.askPeers("grid", in, job{Tolerance: tightTolerance}, "peer_numpy_grid")
	if err != nil {
		return nil, err
	}
	points := aAxis.Len() * gAxis.Len()
	trace := make([]calibrate.Point, 0, points)
	settings := calibrate.Settings{Method: calibrate.Grid, Grid: []calibrate.Axis{aAxis, gAxis}, Trace: func(p calibrate.Point) {
		if len(trace) < points {
			trace = append(trace, p)
		}
	}}
	zones, _ := problem.Observed.Dims()
	f := finding{Benchmark: "GridPoint", Work: "One of 101,000 grid points, on Moscow", Zones: zones, Target: 100}
	if f.Ours, err = s.time(task{cold(problem), kernels.Float64, tightTolerance, s.fitting(gridFormula, settings, false)}); err != nil {
		return nil, err
	}
	for k := range f.Ours.Seconds {
		f.Ours.Seconds[k] /= float64(points)
	}
	f.Ours.Iterations, f.Ours.Note = 0, "every point converged; best "+f.Ours.Note
	residuals := map[[2]float64]float64{}
	for _, p := range trace {
		residuals[[2]float64(p.Values)] = p.Objective
	}
	f, err = f.against(peers, tightTolerance, func(theirs, _ []float64) error {
		if len(theirs) != len(samples) {
			return fmt.Errorf("%d residuals for %d points", len(theirs), len(samples))
		}
		for k, residual := range theirs {
			point := [2]float64(samples[k])
			err := check.Close(fmt.Sprint("residual at ", point), []float64{residual}, []float64{residuals[point]}, 1e-5)
			if capped := residual < 0; err != nil && !capped {
				return err
			}
		}
		return nil
	})
	return []finding{f}, err
}
