package calibrate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/odfit/odfit/solver/cost"
)

// A LowerBound is what the BrokenLines method shows of the whole range of its parameter.
type LowerBound struct {
	// Value is a loss that no point of Range goes below, if the loss's slope never exceeds Lipschitz.
	Value     float64
	Range     cost.Bound
	Lipschitz float64
	// Estimated is set if Lipschitz is twice the steepest slope met. Value is then no proof.
	Estimated bool
}

func (b LowerBound) String() string {
	text := fmt.Sprintf("%.7g on %.6g:%.6g, ", b.Value, b.Range.Low, b.Range.High)
	if b.Estimated {
		return text + fmt.Sprintf("not a proof: the Lipschitz constant %.4g is estimated", b.Lipschitz)
	}
	return text + fmt.Sprintf("if the given Lipschitz constant %.6g holds", b.Lipschitz)
}

const (
	defaultBrokenLinePoints = 10_000
	// brokenLineGap is how near the lower bound must come to the best loss, as a share of it.
	brokenLineGap = 1e-3
	// firstIntervals are spread evenly, to give the first estimate of the slope.
	firstIntervals = 16
)

// A brokenLine is Piyavskii's minorant, the upper envelope of f(xₙ) − L·|x − xₙ|.
type brokenLine struct {
	*coordinates
	param      int
	x, f       []float64 // by ascending x
	steepest   float64
	best, last evaluation
}

func (s *search) brokenLines(ctx context.Context) (*Result, error) {
	if len(s.free) != 1 {
		return nil, fmt.Errorf("the broken-lines method searches one parameter, and %s has %d free; fix the others", s.formula, len(s.free))
	}
	b := &brokenLine{coordinates: s.coordinates(), param: s.free[0]}
	budget := max(2, cmp.Or(s.settings.Evaluations, defaultBrokenLinePoints))
	bound := &LowerBound{Range: b.searchRange()}
	intervals := min(firstIntervals, budget-1)
	for n := range intervals + 1 {
		share := float64(n) / float64(intervals)
		if err := b.add(ctx, (1-share)*bound.Range.Low+share*bound.Range.High); err != nil {
			return nil, err
		}
	}
	// A perfect fit has a loss of zero, of which no share can be reached.
	negligible, closed := brokenLineGap*slices.Max(b.f), false
	for tried := intervals + 1; ; tried++ {
		if bound.Lipschitz = s.settings.Lipschitz; bound.Lipschitz == 0 || bound.Lipschitz < b.steepest {
			bound.Lipschitz, bound.Estimated = 2*b.steepest, true
		}
		var next float64
		next, bound.Value = b.lowest(bound.Lipschitz)
		if closed = b.best.Objective-bound.Value <= brokenLineGap*max(b.best.Objective, negligible); closed || tried >= budget {
			break
		}
		if err := b.add(ctx, next); err != nil {
			return nil, err
		}
	}
	r, err := b.polish(ctx, [][]float64{b.best.Values})
	if err != nil {
		return nil, err
	}
	r.LowerBound, r.Converged = bound, r.Converged && closed
	if bound.Estimated && s.settings.Lipschitz > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf(
			"the loss has a slope of %.4g, so the Lipschitz constant %g is too small; an estimate replaced it", b.steepest, s.settings.Lipschitz))
	}
	if !closed {
		r.Warnings = append(r.Warnings, fmt.Sprintf(
			"after %d points the lower bound is still %.6g, so a better optimum is not ruled out", budget, bound.Value))
	}
	return r, nil
}

// searchRange is the parameter's bound, with an open end replaced from the data's scale.
func (b *brokenLine) searchRange() cost.Bound {
	bound := b.bounds[b.param]
	far := b.start(recipe{exponent: 3, spread: 40})[b.param]
	reach := cost.Bound{Low: min(far, -far/8), High: max(far, -far/8)}
	span := bound
	if math.IsInf(bound.Low, -1) {
		span.Low = min(reach.Low, bound.High-math.Abs(far)/2)
	}
	if math.IsInf(bound.High, 1) {
		span.High = max(reach.High, bound.Low+math.Abs(far)/2)
	}
	return span
}

func (b *brokenLine) add(ctx context.Context, x float64) error {
	n, known := slices.BinarySearch(b.x, x)
	if known {
		return nil
	}
	values, nearby := b.start(recipes[0]), b.last
	if values[b.param] = x; len(b.x) > 0 && math.Abs(b.best.Values[b.param]-x) < math.Abs(b.last.Values[b.param]-x) {
		nearby = b.best
	}
	e, err := b.evaluate(ctx, values, nearby.potentials(), 0)
	if err != nil {
		return err
	}
	if !e.usable() {
		return fmt.Errorf("the broken-lines method needs a finite loss over its whole range, and finds none at %s = %g; narrow the bound", b.formula.Params()[b.param], x)
	}
	if b.last = e; len(b.x) == 0 || e.Better(b.best.Point) {
		b.best = e
	}
	// Between close points, the error of the balancing would pass for a slope.
	noise := 10 * b.model.Settings().Tolerance * e.Objective
	for m := max(0, n-1); m <= min(n, len(b.x)-1); m++ {
		b.steepest = max(b.steepest, (math.Abs(b.f[m]-e.Objective)-noise)/math.Abs(b.x[m]-x))
	}
	b.x, b.f = slices.Insert(b.x, n, x), slices.Insert(b.f, n, e.Objective)
	b.progress(len(b.x), 0)
	return nil
}

// lowest returns where the broken line is lowest, and its value there. No loss is negative.
func (b *brokenLine) lowest(lipschitz float64) (x, value float64) {
	x, value = b.best.Values[b.param], b.best.Objective
	for n := 1; n < len(b.x) && lipschitz > 0; n++ {
		if tooth := (b.f[n-1] + b.f[n] - lipschitz*(b.x[n]-b.x[n-1])) / 2; tooth < value {
			x, value = (b.x[n-1]+b.x[n]+(b.f[n-1]-b.f[n])/lipschitz)/2, tooth
		}
	}
	return x, max(0, value)
}
