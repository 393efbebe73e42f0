package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// An Estimate is a parameter's value and how well it is known.
type Estimate struct {
	Param string
	Value float64
	// Error is the plain error for the Poisson loss, and the robust sandwich
	// error for least squares. If it is nil, Reason says why.
	Error *Uncertainty
	// Scaled is the Poisson error times √dispersion. It is nil for least
	// squares, and where no degree of freedom is left.
	Scaled *Uncertainty
	// Reason completes the sentence "It has no standard error: …".
	Reason string
}

// Uncertainty is a standard error and a 95% interval.
type Uncertainty struct {
	StdError float64
	// Low and High lie within the parameter's bounds. For the a of a·xᵍ they are
	// not symmetric, and one is infinite if g may be zero.
	Low, High float64
}

// upperQuantile leaves 2.5% above a 95% interval.
const upperQuantile = 0.975

// estimate fills in st.Estimates.
func (st *Statistics) estimate(ctx context.Context, r *Result) error {
	for k, name := range r.Cost.Formula.Params() {
		st.Estimates = append(st.Estimates, Estimate{Param: name, Value: r.Cost.Values[k]})
		switch e := &st.Estimates[k]; {
		case !r.Free[k]:
			e.Reason = "it was held fixed"
		case r.AtLimit[k]:
			e.Reason = "it lies at a limit of its range"
		case r.Target != nil:
			e.Reason = "it was fitted to a summary of the trips"
		case r.Loss == MSE && st.DegreesOfFreedom == 0:
			e.Reason = "no degrees of freedom are left"
		}
	}
	if !slices.ContainsFunc(st.Estimates, func(e Estimate) bool { return e.Reason == "" }) {
		return nil
	}
	s, err := r.search()
	if err != nil {
		return err
	}
	info, err := informationAt(ctx, s.coordinates().suitedTo(r.Cost.Values), r)
	if err == nil {
		err = st.estimateFrom(ctx, info, r)
	}
	if errors.Is(err, solver.ErrCostTooLarge) {
		for k := range st.Estimates {
			st.withhold(k, "the cost is too steep for the flows to respond to it")
		}
		return nil
	}
	return err
}

func (st *Statistics) withhold(k int, reason string) {
	if st.Estimates[k].Reason == "" {
		st.Estimates[k].Reason = reason
	}
}

func (st *Statistics) estimateFrom(ctx context.Context, info *information, r *Result) error {
	st.noteUndetermined(info, r)
	st.Parameters -= len(info.moved) - info.rank
	if st.DegreesOfFreedom > 0 {
		pearson := st.Dispersion * float64(st.DegreesOfFreedom)
		st.DegreesOfFreedom += len(info.moved) - info.rank
		st.Dispersion = pearson / float64(st.DegreesOfFreedom)
	}
	st.AIC -= 2 * float64(len(info.moved)-info.rank)
	if info.rank == 0 {
		return nil
	}
	covariance, freedom := info.inverse(info.poisson), float64(st.DegreesOfFreedom)
	var robust *sandwich
	if r.Loss == MSE {
		var err error
		if robust, err = info.sandwich(ctx, r, freedom/float64(st.Pairs), st.Effects > 0); err != nil {
			return err
		}
		covariance = robust.covariance
	}
	if !allFinite(covariance.RawMatrix().Data) {
		return solver.ErrCostTooLarge
	}
	for k := range st.Estimates {
		switch e := &st.Estimates[k]; {
		case e.Reason != "":
		case r.Loss == MSE:
			e.Error = info.uncertainty(k, covariance, 1, studentQuantile(min(freedom, robust.freedom(info.gradient(k)))))
		default:
			if e.Error = info.uncertainty(k, covariance, 1, distuv.UnitNormal.Quantile(upperQuantile)); freedom > 0 {
				e.Scaled = info.uncertainty(k, covariance, math.Sqrt(st.Dispersion), studentQuantile(freedom))
			}
		}
	}
	st.noteRunaways(info)
	return nil
}

// noteRunaways finds coefficients that grew until the pairs they deter were empty, where the loss is flat.
func (st *Statistics) noteRunaways(info *information) {
	// A cost of emptying leaves a pair under a millionth of its flow.
	const emptying, vague = 14, 100
	entangled := info.entangled()
	for k := range st.Estimates {
		e := &st.Estimates[k]
		if e.Error == nil || info.roles[k].Exponent || e.Error.StdError < vague*math.Abs(e.Value) || slices.Contains(entangled, k) {
			continue
		}
		direction := make([]float64, len(info.at))
		if direction[k] = 1; math.Abs(e.Value) > emptying*info.unitAlong(info.at, direction) {
			e.Error, e.Scaled, e.Reason = nil, nil, "it has no finite best value"
			st.Warnings = append(st.Warnings, fmt.Sprintf(
				"%s has no finite best value: the pairs that it deters have no trips, so any larger size fits as well; close them, or fix it", e.Param))
		}
	}
}

// studentQuantile caps the degrees of freedom where t is normal to six digits, and gonum's series still converge.
func studentQuantile(freedom float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: min(freedom, 1e6)}.Quantile(upperQuantile)
}

// noteUndetermined withholds the errors of the parameters that the data leave open, and warns of them.
func (st *Statistics) noteUndetermined(info *information, r *Result) {
	var confounded []string
	for _, k := range info.moved {
		name := st.Estimates[k].Param
		switch open, alone := info.undetermined(k); {
		case alone:
			st.withhold(k, "it does not affect the flows")
			st.Warnings = append(st.Warnings, fmt.Sprintf(
				"%s does not affect the flows, so its value means nothing: its term is zero, the zone totals absorb it, or the pairs that it deters have no trips", name))
		case open:
			st.withhold(k, "the data cannot tell it from other parameters")
			confounded = append(confounded, name)
		case info.diverges(k, r):
			st.withhold(k, "it grows without bound as an exponent tends to zero")
		}
	}
	if confounded != nil {
		st.Warnings = append(st.Warnings, fmt.Sprintf(
			"the data cannot tell %s apart: other values give the same flows, so fix or drop one", inWords(confounded)))
	}
	var entangled []string
	for _, k := range info.entangled() {
		if st.Estimates[k].Reason == "" {
			entangled = append(entangled, st.Estimates[k].Param)
		}
	}
	if len(entangled) > 1 {
		st.Warnings = append(st.Warnings, fmt.Sprintf(
			"the data can hardly tell %s apart: a change in one is nearly undone by the rest", inWords(entangled)))
	}
}

func inWords(names []string) string {
	if len(names) == 1 {
		return names[0]
	}
	return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
}

// diverges reports a coefficient whose exponents all ended at their limit of zero.
func (c *coordinates) diverges(k int, r *Result) bool {
	if k == c.log {
		k = c.power
	}
	const nearZero = 0.04 // above every limit that a descent stops at
	return c.flattens(k) && exponentNorm(c.roles[k], r.Cost.Values) < nearZero &&
		!slices.ContainsFunc(c.roles[k].Powers, func(p cost.PowerRole) bool { return c.isFree(p.Param) && !r.AtLimit[p.Param] })
}

// uncertainty maps a covariance of the coordinates to parameter k. The interval
// is the range of the parameter along the line on which it changes fastest.
func (info *information) uncertainty(k int, covariance *mat.Dense, scale, quantile float64) *Uncertainty {
	gradient, value := info.gradient(k), info.at[k]
	var line mat.VecDense
	line.MulVec(covariance, gradient)
	plain := math.Sqrt(max(0, mat.Dot(gradient, &line)))
	u := &Uncertainty{StdError: scale * plain, Low: value - quantile*scale*plain, High: value + quantile*scale*plain}
	if plain > 0 && (info.sloped[k] || k == info.log) {
		line.ScaleVec(quantile*scale/plain, &line)
		u.Low, u.High = info.rangeAlong(k, line.RawVector().Data)
	}
	u.Low, u.High = clamp(u.Low, info.bounds[k]), clamp(u.High, info.bounds[k])
	return u
}

// rangeAlong follows parameter k from −line to +line, a move of the coordinates.
func (info *information) rangeAlong(k int, line []float64) (low, high float64) {
	const stops = 16
	centre := info.position(info.at)
	coefficient := k
	if k == info.log {
		coefficient = info.power
	}
	reached := []float64{info.at[k]}
	for _, sign := range []float64{-1, 1} {
		for stop := 1.0; stop <= stops; stop++ {
			position := slices.Clone(centre)
			for n, moved := range info.moved {
				position[moved] += sign * stop / stops * line[n] * info.units[n]
			}
			if info.flattens(coefficient) && exponentsCross(info.roles[coefficient], centre, position) {
				reached = append(reached, math.Copysign(math.Inf(1), info.at[k]))
				break
			}
			reached = append(reached, info.values(position)[k])
		}
	}
	return floats.Min(reached), floats.Max(reached)
}

// exponentsCross reports whether a term's exponents pass through zero between two points.
func exponentsCross(role cost.Role, from, to []float64) bool {
	var dot float64
	for _, p := range role.Powers {
		dot += p.At(from) * p.At(to)
	}
	return dot <= 0
}
