package calibrate

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
)

const (
	maxDescentSteps, maxScoutingSteps = 300, 40
	// loosestTolerance is how well flows are balanced far from the optimum.
	loosestTolerance = 3e-3
)

// An outcome is where a descent ended.
type outcome struct {
	evaluation
	coordinates *coordinates
	// settled is set at an optimum, and merged if the descent ran into a known one.
	settled, merged bool
}

// A descent is Levenberg–Marquardt on the exact Jacobian, within bounds. For
// the Poisson loss, that is damped Fisher scoring.
type descent struct {
	*coordinates
	goal    float64
	current evaluation
	// units scale the free coordinates, so that each moves the cost by about 1.
	units   []float64
	slopes  *solver.Linearization
	damping float64
	// predicted is the relative decrease that the last accepted step promised.
	predicted float64
}

// descend goes downhill until a step promises a relative decrease under goal,
// or would end near one of the known outcomes.
func (c *coordinates) descend(ctx context.Context, start []float64, goal float64, known []outcome) (outcome, error) {
	d := &descent{coordinates: c, goal: goal, damping: 1e-5, predicted: 1}
	values := slices.Clone(start)
	c.keepOffZero(values)
	var err error
	if len(c.free) == 0 {
		d.current, err = c.evaluate(ctx, values, nil, 0)
		return outcome{evaluation: d.current, coordinates: c, settled: true}, err
	}
	if d.current, err = c.evaluate(ctx, values, nil, min(loosestTolerance, 1e6*goal+1e-4)); err != nil {
		return outcome{}, err
	}
	steps, settled := maxDescentSteps, false
	if goal >= roughGoal {
		steps = maxScoutingSteps
	}
	for step := 0; step < steps && d.current.usable() && !settled; step++ {
		if suited := d.suitedTo(d.current.Values); step == 0 || suited != d.coordinates {
			d.coordinates, d.slopes = suited, nil
			d.chooseUnits()
		}
		quadratic, err := d.linearize(ctx)
		if errors.Is(err, solver.ErrCostTooLarge) {
			break
		} else if err != nil {
			return outcome{}, err
		}
		if c.settings.Progress != nil {
			c.settings.Progress(c.work.Evaluations, 0)
		}
		if d.headsFor(known, quadratic) {
			return outcome{evaluation: d.current, merged: true}, nil
		}
		if settled, err = d.step(ctx, quadratic); err != nil {
			return outcome{}, err
		}
	}
	if goal < roughGoal && d.current.flows != nil && d.isLoose() {
		d.current, err = c.evaluate(ctx, d.current.Values, d.current.potentials(), 0)
	}
	return outcome{evaluation: d.current, coordinates: d.coordinates, settled: settled}, err
}

func (d *descent) isLoose() bool { return d.current.flows.MaxError > d.model.Settings().Tolerance }

func (d *descent) chooseUnits() {
	d.units = nil
	for _, direction := range d.directions(d.current.Values) {
		unit := 1.0
		if _, spread := d.evaluator.Range(d.evaluator.Derivative(d.current.Values, direction)); spread > 1e-100 {
			unit = 1 / spread
		}
		d.units = append(d.units, unit)
	}
}

// yardstick is what changes of the loss are measured against: its current
// value, unless the fit is so nearly perfect that this is mostly rounding.
func (d *descent) yardstick() float64 {
	typical := d.model.Trips()
	if d.settings.Loss == MSE {
		rows, cols := d.model.Dims()
		typical = math.Pow(typical/float64(rows)/float64(cols), 2)
	}
	return max(d.current.Objective, 1e-3*typical)
}

// linearize returns the quadratic model of the loss, in yardsticks.
func (d *descent) linearize(ctx context.Context) (*quadratic, error) {
	directions := d.directions(d.current.Values)
	for n, unit := range d.units {
		floats.Scale(unit, directions[n])
	}
	// An error in the effects shifts the step by about as much, so it need only keep up with the steps.
	accuracy := min(0.01, max(0.1*d.predicted, 10*math.Sqrt(d.goal)))
	var err error
	if d.slopes, err = d.current.flows.Linearize(ctx, directions, accuracy, d.slopes); err != nil {
		return nil, err
	}
	kind, loss := kernels.PoissonMoments, d.yardstick()
	if d.settings.Loss == MSE {
		rows, cols := d.model.Dims()
		kind, loss = kernels.LeastSquaresMoments, loss*float64(rows)*float64(cols)
	}
	moments, err := d.slopes.Moments(ctx, kind)
	if err != nil {
		return nil, err
	}
	floats.Scale(1/loss, moments.Score)
	floats.Scale(1/loss, moments.Gram)
	if sum := floats.Sum(moments.Score) + floats.Sum(moments.Gram); !isFinite(sum) {
		return nil, solver.ErrCostTooLarge
	}
	return &quadratic{score: moments.Score, gram: mat.NewSymDense(len(d.free), moments.Gram)}, nil
}

// propose returns the damped step, in units, and the parameters that it leads to.
func (d *descent) propose(q *quadratic) (step, values []float64) {
	from := d.position(d.current.Values)
	low, high := make([]float64, len(d.free)), make([]float64, len(d.free))
	for n, k := range d.free {
		least, most := d.reach(k, from[k])
		low[n], high[n] = (least-from[k])/d.units[n], (most-from[k])/d.units[n]
	}
	step = q.minimise(d.damping, low, high)
	to := slices.Clone(from)
	for n, k := range d.free {
		// A step that reaches a bound must land on it exactly.
		least, most := d.reach(k, from[k])
		switch to[k] = from[k] + step[n]*d.units[n]; step[n] {
		case low[n]:
			to[k] = least
		case high[n]:
			to[k] = most
		}
	}
	d.keepOffZero(to)
	return step, d.values(to)
}

// reach bounds one step of a coordinate. The quadratic model says nothing far
// away, and a wildly steep cost would be slow to balance and then be refused.
func (d *descent) reach(k int, from float64) (least, most float64) {
	stride := max(math.Abs(from), 8*d.units[slices.Index(d.free, k)])
	if d.roles[k].Exponent {
		stride = max(0.5, math.Abs(from)/2)
	}
	least, most = max(d.box[k].Low, from-stride), min(d.box[k].High, from+stride)
	if d.roles[k].Exponent && d.box[k].Low > max(0, d.bounds[k].Low) { // approach the limit of zero by stages
		least = max(least, from/20)
	}
	if leads := d.followers == nil && d.leadsItsTerm(k, d.current.Values); leads && from > 0 {
		least = max(least, from/4)
	} else if leads {
		most = min(most, from/4)
	}
	return least, most
}

func (d *descent) headsFor(known []outcome, q *quadratic) bool {
	_, values := d.propose(q)
	return slices.ContainsFunc(known, func(o outcome) bool { return d.near(o.Values, values) && o.Objective <= d.current.Objective })
}

// step moves downhill, with more damping after each refusal. It reports whether the descent has settled.
func (d *descent) step(ctx context.Context, q *quadratic) (settled bool, err error) {
	tolerance := d.model.Settings().Tolerance
	for refusals := 0; ; refusals++ {
		step, values := d.propose(q)
		predicted := q.decrease(step)
		if predicted <= d.goal || floats.Norm(step, math.Inf(1)) <= tolerance {
			return d.confirm(ctx)
		}
		// The next step would shrink as this one did, so it would be under the goal.
		last := refusals == 0 && predicted < 1e3*d.goal && predicted*predicted < d.goal*d.predicted && d.goal < roughGoal
		balance := min(loosestTolerance, 0.03*predicted)
		if last {
			balance = 0
		}
		trial, err := d.evaluate(ctx, values, d.warmStart(step), balance)
		if err != nil {
			return false, err
		}
		if trial.usable() {
			achieved := (d.current.Objective - trial.Objective) / d.yardstick()
			noise := 2 * (d.current.flows.MaxError + trial.flows.MaxError + 1e-13)
			hidden := predicted < noise && achieved > -noise
			if hidden && predicted >= d.predicted && !d.isLoose() {
				// The loss cannot judge so small a step, and the steps have stopped shrinking.
				d.damping = max(10*d.damping, 1e-3)
				continue
			}
			if hidden || achieved > 1e-3*predicted {
				if !hidden {
					d.damping = max(1e-12, d.damping*dampingFactor(achieved/predicted))
				}
				d.current, d.predicted = trial, predicted
				return last, nil
			}
		}
		d.damping = max(d.damping*math.Ldexp(4, refusals), 1e-4, predicted)
	}
}

// dampingFactor follows how much of its promise a step kept.
func dampingFactor(kept float64) float64 {
	switch {
	case kept > 0.75:
		return 0.1
	case kept < 0.4:
		return 5
	default:
		return 1
	}
}

// confirm settles the descent, unless its last gradient came from loosely balanced flows.
func (d *descent) confirm(ctx context.Context) (settled bool, err error) {
	if d.current.flows.MaxError <= max(d.model.Settings().Tolerance, math.Sqrt(d.goal)) {
		return true, nil
	}
	d.current, err = d.evaluate(ctx, d.current.Values, d.current.potentials(), 0)
	d.predicted, d.damping = 1e3*d.goal, min(d.damping, 1e-5)
	return false, err
}

// warmStart moves the column potentials along their derivatives.
func (d *descent) warmStart(step []float64) *solver.Potentials {
	start := solver.Potentials{Row: d.current.flows.Potentials.Row, Col: slices.Clone(d.current.flows.Potentials.Col)}
	_, attractions := d.model.Totals()
	for n, effects := range d.slopes.Effects {
		// A constant in the effects is arbitrary, and would push the rows out of range.
		floats.AddScaled(start.Col, step[n], effects.Col)
		floats.AddConst(-step[n]*floats.Dot(effects.Col, attractions)/d.model.Trips(), start.Col)
	}
	return &start
}
