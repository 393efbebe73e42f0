package calibrate

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver/cost"
)

const (
	// Above this many cells, the starts are compared on a sample of the origins.
	largestUnsampled = 1 << 19
	// A sample has at least so many origins, or one in sampleShare of them.
	fewestSampled, sampleShare = 64, 64
	sampledStarts              = 3
	// roughGoal is the relative decrease at which a start has shown where it leads.
	roughGoal = 1e-4
	// rivalMargin is how much worse an optimum may look at first and still be pursued.
	rivalMargin = 1.02
)

func (s *search) auto(ctx context.Context) (*Result, error) {
	c := s.coordinates()
	starts, err := c.promisingStarts(ctx)
	if err != nil {
		return nil, err
	}
	return c.polish(ctx, starts)
}

// polish descends from each start to the model's full accuracy, and keeps the best end.
func (c *coordinates) polish(ctx context.Context, starts [][]float64) (*Result, error) {
	var best outcome
	for n, start := range starts {
		end, err := c.descend(ctx, start, c.fineGoal(), nil)
		if err != nil {
			return nil, err
		}
		// An equal end must not displace an earlier one by rounding alone.
		if n == 0 || (end.usable() && (!best.usable() || end.Objective < best.Objective*(1-c.model.Settings().Tolerance))) {
			best = end
		}
	}
	r, err := c.result(best.evaluation, best.settled)
	if err != nil {
		return nil, err
	}
	if !best.settled {
		r.Warnings = append(r.Warnings, "the search had not settled when it stopped; the loss may fall further, along a valley or without end")
	}
	best.coordinates.noteLimits(r)
	return r, nil
}

// fineGoal is the relative decrease of the loss that is no longer worth a step.
func (s *search) fineGoal() float64 {
	settings := s.model.Settings()
	goal := max(1e-14, 100*settings.Tolerance*settings.Tolerance)
	if settings.Precision == kernels.Float32 {
		goal = max(goal, 1e-10)
	}
	return min(goal, 1e-6)
}

// promisingStarts follows several starts a little way, and returns the ends worth finishing.
func (c *coordinates) promisingStarts(ctx context.Context) ([][]float64, error) {
	starts, scout := c.starts(len(recipes)), c
	if c.isConvex() {
		starts = starts[:1]
	}
	if rows, cols := c.model.Dims(); rows*cols > largestUnsampled && rows >= 4*fewestSampled && len(c.free) > 0 {
		// A sample only saves time, so the search goes on without one that cannot be made.
		if sample, err := c.model.Sample(max(fewestSampled, rows/sampleShare)); err == nil {
			defer sample.Close()
			scout, starts = c.on(sample).coordinates(), starts[:min(len(starts), sampledStarts)]
		}
	}
	if scout == c && len(starts) == 1 {
		return starts, nil
	}
	var ends []outcome
	for _, start := range starts {
		end, err := scout.descend(ctx, start, roughGoal, ends)
		if err != nil {
			return nil, err
		}
		if end.usable() && !end.merged {
			ends = append(ends, end)
		}
	}
	if ends == nil {
		return starts, nil
	}
	slices.SortStableFunc(ends, func(a, b outcome) int { return cmp.Compare(a.Objective, b.Objective) })
	var promising [][]float64
	for _, end := range ends {
		if end.Objective <= ends[0].Objective*rivalMargin {
			promising = append(promising, end.Values)
		}
	}
	return promising, nil
}

// isConvex reports a Poisson loss over parameters that each scale a term, which has one optimum.
func (c *coordinates) isConvex() bool {
	return c.settings.Loss == Poisson && !slices.ContainsFunc(c.free, func(k int) bool { return !c.roles[k].Scales })
}

// near reports whether two points give nearly the same cost, up to a constant.
func (c *coordinates) near(a, b []float64) bool {
	first, firstErr := c.evaluator.Cost(cost.Function{Formula: c.formula, Values: a})
	second, secondErr := c.evaluator.Cost(cost.Function{Formula: c.formula, Values: b})
	if firstErr != nil || secondErr != nil {
		return floats.Equal(a, b)
	}
	_, spread := c.evaluator.Range(first)
	for _, term := range second.Terms {
		term.Coef = -term.Coef
		first.Terms = append(first.Terms, term)
	}
	_, difference := c.evaluator.Range(first)
	return difference <= 0.1*spread
}
