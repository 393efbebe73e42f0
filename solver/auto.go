package solver

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

const (
	// steepSpread is the spread of costs beyond which a cold start is not worth trying.
	steepSpread = 150
	// mildSpread is the spread at which a continuation begins.
	mildSpread = 8
	// stageTolerance is how well each earlier stage of a continuation is balanced.
	stageTolerance = 1e-2
)

// auto tries the cheapest method first, and moves on when it makes too little progress.
func (r *run) auto() error {
	if r.options.Start == nil {
		if _, spread := r.evaluator.Range(r.expr); spread > steepSpread {
			return r.continuation()
		}
	}
	if err := r.begin(r.shares()); err != nil {
		return err
	}
	if err := r.solve(r.tolerance, 25); !errors.Is(err, errStalled) {
		return err
	}
	return r.continuation()
}

// solve goes on from the current point, with at most so many Newton steps.
func (r *run) solve(tolerance float64, newtonSteps int) error {
	if !r.solvesDensely() {
		if err := r.anderson(tolerance); !errors.Is(err, errStalled) {
			return err
		}
	}
	return r.newton(tolerance, newtonSteps)
}

// continuation balances the cost at a small scale, where that is easy, and
// doubles the scale. Potentials grow nearly in proportion, so each stage starts
// close to its answer.
func (r *run) continuation() error {
	if err := r.checkPattern(); err != nil {
		return err
	}
	full, options := r.expr, r.options
	r.options = &Options{Progress: options.Progress}
	_, spread := r.evaluator.Range(full)
	if spread > r.largestPotential*1e3 {
		return r.tooLarge()
	}
	stages := int(math.Ceil(math.Log2(max(spread, 2*mildSpread) / mildSpread)))

	guess, previous := r.shares(), r.shares()
	for stage := stages; stage > 0 && r.iterations < r.settings.MaxIterations/2; stage-- {
		r.expr = scaledBy(full, math.Ldexp(1, -stage))
		err := r.begin(guess)
		if err == nil {
			err = r.solve(max(stageTolerance, r.tolerance), 15)
		}
		if err != nil && !errors.Is(err, errStalled) && !errors.Is(err, errIterationLimit) {
			return err
		}
		// Extrapolate linearly in the scale, from this stage and the one before (or zero).
		reach := 2.0
		if stage == stages {
			reach = 1
		}
		floats.SubTo(guess, r.y, previous)
		floats.AddScaledTo(guess, r.y, reach, guess)
		copy(previous, r.y)
	}
	r.expr = full
	// Even at the iteration limit, the flows returned must be those of the true cost.
	r.iterations = min(r.iterations, r.settings.MaxIterations-1)
	if err := r.begin(guess); err != nil {
		return err
	}
	return r.solve(r.tolerance, 300)
}

func scaledBy(expr kernels.Expr, scale float64) kernels.Expr {
	expr = expr.Clone()
	for k := range expr.Terms {
		expr.Terms[k].Coef *= scale
	}
	for _, table := range expr.Tables {
		floats.Scale(scale, table.Values)
	}
	return expr
}
