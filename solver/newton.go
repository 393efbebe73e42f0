package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// newton takes damped Newton steps on the dual objective. It returns errStalled
// if the steps run out, or if several in a row fail.
func (r *run) newton(tolerance float64, steps int) error {
	var gradient, from, trial []float64
	carve(len(r.y), &gradient, &from, &trial)
	// radius is roughly how far a potential may move in one step.
	radius, failures := 4.0, 0
	for ; r.maxError > tolerance; steps-- {
		if steps == 0 || failures == 6 {
			return errStalled
		}
		// Sinkhorn mends a column that is off by a large factor in one step; Newton would take many.
		if failures > 0 || largestMagnitude(r.logRatio) > 1 {
			if err := r.sinkhornStep(); err != nil || r.maxError <= tolerance {
				return err
			}
		}
		floats.SubTo(gradient, r.attractions, r.colSums)
		direction, err := r.newtonDirection(gradient, min(r.maxError, 1)/radius, tolerance)
		if err != nil {
			return err
		}
		copy(from, r.y)
		length, err := r.lineSearch(from, trial, direction, floats.Dot(gradient, direction)/r.trips)
		if err != nil {
			return err
		}
		switch length {
		case 1:
			radius, failures = min(radius*4, 1e4), 0
		case 0:
			radius, failures = 1, failures+1
		default:
			radius, failures = max(1, length*min(radius, largestMagnitude(direction))), 0
		}
	}
	return nil
}

func (r *run) newtonDirection(gradient []float64, ridge, tolerance float64) ([]float64, error) {
	h := r.hessianAt(r.ctx, &r.scaled, ridge)
	if !r.solvesDensely() {
		if err := h.sharpenDiagonal(); err != nil {
			return nil, err
		}
	}
	accuracy := min(0.1, max(0.01, 0.3*tolerance/r.maxError))
	solution, _, err := h.solve([][]float64{gradient}, []float64{accuracy * h.norm(gradient)})
	r.passes += h.passes
	if err != nil {
		return nil, err
	}
	return solution[0], nil
}

// lineSearch moves along direction, on which the objective falls at the rate
// slope. It returns the share of the step taken, or zero if it went back to from.
func (r *run) lineSearch(from, trial, direction []float64, slope float64) (float64, error) {
	objective, maxError, misfit := r.objective, r.maxError, r.misfit()
	for length := 1.0; length > 1e-3 && slope > 0 && !math.IsInf(slope, 1); length /= 3 {
		if err := r.evaluate(floats.AddScaledTo(trial, from, length, direction)); err != nil {
			return 0, err
		}
		decrease := objective - r.objective
		if decrease > max(r.noise, 1e-4*length*slope) {
			return length, nil
		}
		// Near the answer rounding hides the decrease, but the errors still show progress.
		if decrease > -r.noise && (r.maxError < maxError || r.misfit() < misfit) {
			return length, nil
		}
	}
	return 0, r.evaluate(from)
}

func (r *run) misfit() (sum float64) {
	for j, total := range r.attractions {
		sum += total * r.logRatio[j] * r.logRatio[j]
	}
	return sum
}
