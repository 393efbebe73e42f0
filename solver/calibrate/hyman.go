package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

const maxHymanSteps = 100

// FitMean finds, by Hyman's method, the value of a formula's one free parameter
// at which the modelled trips have the given mean of an attribute. It needs no
// observed trips. The objective is the mean's absolute error.
func FitMean(ctx context.Context, model *solver.Model, formula *cost.Formula, attribute string, mean float64, settings *Settings) (*Result, error) {
	s, err := targetSearch(model, formula, settings)
	switch {
	case err != nil:
		return nil, err
	case !isFinite(mean):
		return nil, fmt.Errorf("the mean %s to fit is %g", attribute, mean)
	case len(s.free) != 1:
		return nil, fmt.Errorf("a mean determines one parameter, and %s has %d free; fix the others, or fit a distribution", formula, len(s.free))
	}
	h := &hyman{search: s, param: s.free[0], attribute: attribute, mean: mean}
	converged, err := h.solve(ctx, s.coordinates().start(recipes[0]))
	if err != nil {
		return nil, err
	}
	r, err := s.targetResult(h.best.evaluation, converged, &Target{Attribute: attribute, Wanted: []float64{mean}, Reached: []float64{mean + h.best.miss}})
	if err == nil && !converged {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the mean %s is still off by %.3g", attribute, h.best.miss))
	}
	return r, err
}

type hyman struct {
	*search
	param     int
	attribute string
	mean      float64
	best      shot
}

// A shot is a value of the parameter, and by how much its mean is too long.
type shot struct {
	evaluation
	x, miss float64
}

func (h *hyman) shoot(ctx context.Context, values []float64, start *solver.Potentials) (shot, error) {
	flows, err := h.model.Balance(ctx, h.function(values), &solver.Options{Start: start})
	if err != nil {
		return shot{}, err
	}
	reached, _, err := flows.Mean(h.attribute)
	if err != nil {
		return shot{}, err
	}
	point := Point{Values: flows.Cost.Values, Objective: math.Abs(reached - h.mean), Converged: flows.Status == solver.Converged}
	s := shot{evaluation{Point: point, flows: flows}, values[h.param], reached - h.mean}
	if h.best.flows == nil || point.Better(h.best.Point) {
		h.best = s
	}
	h.work.Iterations += flows.Iterations
	h.record(point)
	h.progress(h.work.Evaluations, 0)
	return s, nil
}

// solve takes secant steps. They are limited until the root is bracketed, and stay within the bracket after.
func (h *hyman) solve(ctx context.Context, values []float64) (converged bool, err error) {
	last, err := h.shoot(ctx, values, nil)
	if err != nil {
		return false, err
	}
	direction := make([]float64, len(values))
	direction[h.param] = 1
	unit, scale := h.unitAlong(values, direction), max(math.Abs(h.mean), math.Abs(h.mean+last.miss))
	goal := 10 * h.model.Settings().Tolerance * scale
	// Hyman's second point scales the first by the ratio of the means.
	next := last.x + math.Copysign(max(math.Abs(last.x), unit), last.x)*last.miss/scale
	var across shot // the latest shot that missed on the other side
	for step := 0; step < maxHymanSteps && math.Abs(last.miss) > goal; step++ {
		stride := 2 * max(math.Abs(last.x), unit)
		if across.flows == nil {
			next = clamp(min(max(next, last.x-stride), last.x+stride), h.bounds[h.param])
		} else if !((next-last.x)*(next-across.x) < 0) {
			next = (last.x + across.x) / 2
		}
		if next == last.x || math.IsNaN(next) {
			break
		}
		values[h.param] = next
		s, err := h.shoot(ctx, values, last.potentials())
		if errors.Is(err, solver.ErrCostTooLarge) {
			break
		} else if err != nil {
			return false, err
		}
		if s.miss*last.miss < 0 {
			across = last
		}
		// A long step that changes nothing has met the shortest or the longest mean possible.
		if across.flows == nil && (!s.Converged || (math.Abs(s.x-last.x) > stride/2 && math.Abs(s.miss-last.miss) <= goal)) {
			break
		}
		next, last = s.x-s.miss*(s.x-last.x)/(s.miss-last.miss), s
	}
	if converged = math.Abs(h.best.miss) <= goal; !converged && across.flows == nil && h.best.Converged {
		name := h.formula.Params()[h.param]
		return false, fmt.Errorf("no value of %s was found that gives a mean %s of %g; the nearest is %.6g, at %[1]s = %.6[5]g", name, h.attribute, h.mean, h.mean+h.best.miss, h.best.x)
	}
	return converged, nil
}
