package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// FitDistribution finds the parameters whose flows come nearest to a binned
// trip-length distribution. It needs no observed trips. The objective is the
// Poisson deviance of the bins, whatever settings.Loss says.
func FitDistribution(ctx context.Context, model *solver.Model, formula *cost.Formula, d Distribution, settings *Settings) (*Result, error) {
	s, err := targetSearch(model, formula, settings)
	if err != nil {
		return nil, err
	}
	if len(s.free) > len(d.Edges) {
		return nil, fmt.Errorf("%d bins cannot determine the %d free parameters of %s", len(d.Edges)+1, len(s.free), formula)
	}
	c, count := s.coordinates(), sampledStarts
	if rows, cols := model.Dims(); rows*cols > largestUnsampled {
		count = 1
	}
	starts := c.starts(count)
	flows, err := model.Balance(ctx, s.function(starts[0]), &solver.Options{Tolerance: loosestTolerance})
	if err != nil {
		return nil, err
	}
	if d.Trips, err = d.wanted(flows); err != nil {
		return nil, err
	}
	var best *binDescent
	for _, start := range starts {
		b := &binDescent{descent: descent{coordinates: c, damping: 1e-5}, wanted: d}
		if err := b.run(ctx, start); err != nil {
			return nil, err
		}
		if best == nil || b.current.Better(best.current.Point) {
			best = b
		}
	}
	r, err := s.targetResult(best.current, best.settled, &Target{d.Attribute, slices.Clone(d.Edges), d.Trips, best.reached})
	if err != nil {
		return nil, err
	}
	if !best.settled {
		r.Warnings = append(r.Warnings, "the search had not settled when it stopped; other parameters may come nearer to the distribution")
	}
	best.noteLimits(r)
	return r, nil
}

// A binDescent is damped Fisher scoring on the bins, with their derivatives by differences.
type binDescent struct {
	descent
	wanted  Distribution
	reached []float64
	settled bool
}

func (b *binDescent) measure(ctx context.Context, values []float64) (e evaluation, reached []float64, err error) {
	e.Point = Point{Values: values, Objective: math.Inf(1)}
	e.flows, err = b.model.Balance(ctx, b.function(values), &solver.Options{Start: b.current.potentials()})
	if err == nil {
		if reached, _, err = e.flows.Histogram(b.wanted.Attribute, b.wanted.Edges); err != nil {
			return e, nil, err
		}
		e.Objective, e.Converged = binDeviance(b.wanted.Trips, reached), e.flows.Status == solver.Converged
		b.work.Iterations += e.flows.Iterations
	} else if !errors.Is(err, solver.ErrCostTooLarge) {
		return e, nil, err
	}
	b.record(e.Point)
	b.progress(b.work.Evaluations, 0)
	return e, reached, nil
}

func (b *binDescent) run(ctx context.Context, start []float64) (err error) {
	if b.current, b.reached, err = b.measure(ctx, start); err != nil || len(b.free) == 0 {
		b.settled = true
		return err
	}
	tolerance := b.model.Settings().Tolerance
	for step := 0; step < maxDescentSteps && b.current.usable(); step++ {
		b.coordinates = b.suitedTo(b.current.Values)
		b.chooseUnits()
		q, err := b.differences(ctx, 3*math.Sqrt(tolerance))
		if q == nil {
			return err
		}
		// Bins are known to about the tolerance, which limits the gain that can be seen.
		noise := tolerance * (math.Sqrt(b.current.Objective*b.model.Trips()) + 100*tolerance*b.model.Trips())
		for {
			move, values := b.propose(q)
			if b.settled = !(q.decrease(move) > noise); b.settled {
				return nil
			}
			trial, reached, err := b.measure(ctx, values)
			if err != nil {
				return err
			}
			if gain := b.current.Objective - trial.Objective; trial.usable() && gain > 0 {
				b.current, b.reached, b.damping = trial, reached, max(1e-12, b.damping*dampingFactor(gain/q.decrease(move)))
				break
			}
			b.damping = max(10*b.damping, 1e-3)
		}
	}
	return nil
}

// differences returns the quadratic model of the deviance, or nil if a neighbour cannot be balanced.
func (b *binDescent) differences(ctx context.Context, size float64) (*quadratic, error) {
	// Rows and residuals are over √reached, so that the model is a plain least-squares one.
	slopes, residuals := mat.NewDense(len(b.free), len(b.reached), nil), make([]float64, len(b.reached))
	score := make([]float64, len(b.free))
	for n, k := range b.free {
		from := b.position(b.current.Values)
		position, step := slices.Clone(from), size*b.units[n]
		if b.roles[k].Exponent {
			step = min(step, size)
		}
		if b.box[k].High-from[k] < min(step, from[k]-b.box[k].Low) {
			step = -step
		}
		position[k] = clamp(from[k]+step, b.box[k])
		e, reached, err := b.measure(ctx, b.values(position))
		if err != nil || !e.usable() {
			return nil, err
		}
		for bin, amount := range b.reached {
			if amount > 0 {
				residuals[bin] = (amount - b.wanted.Trips[bin]) / math.Sqrt(amount)
				slopes.Set(n, bin, (reached[bin]-amount)/math.Sqrt(amount)*b.units[n]/(position[k]-from[k]))
			}
		}
		score[n] = floats.Dot(slopes.RawRowView(n), residuals)
	}
	var gram mat.SymDense
	if gram.SymOuterK(1, slopes); !allFinite(score) || !allFinite(gram.RawSymmetric().Data) {
		return nil, nil
	}
	return &quadratic{score: score, gram: &gram}, nil
}
