package solver

import (
	"context"
	"errors"
	"fmt"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver/cost"
)

// batchIterations bounds a batch, so that one steep cost does not hold up the rest.
const batchIterations = 2000

// BatchSize is the most costs that BalanceBatch takes. It is zero unless the
// backend can balance this problem for many costs at once, as a GPU can for a small city.
func (m *Model) BatchSize() int {
	batcher, able := m.workspace.(kernels.Batcher)
	if !able || m.problem.Constraint != Doubly || m.settings.Method == Accelerated {
		return 0
	}
	return batcher.MaxBatch()
}

// BalanceBatch balances several costs at once, by plain Sinkhorn. It returns the
// loss of each cost that converged, and nil for the others, which need Balance.
func (m *Model) BalanceBatch(ctx context.Context, fns []cost.Function) ([]*kernels.Loss, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if size := m.BatchSize(); size == 0 || len(fns) > size {
		return nil, fmt.Errorf("the backend takes batches of at most %d costs, not %d", size, len(fns))
	}
	batch := kernels.Batch{
		Productions: m.productions, Attractions: m.attractions,
		Tolerance: m.settings.Tolerance - m.rounding, MaxIterations: min(batchIterations, m.settings.MaxIterations),
	}
	var positions []int
	for k, fn := range fns {
		evaluator, err := m.Evaluator(fn.Formula)
		if err != nil {
			return nil, err
		}
		expr, pattern, err := m.expression(evaluator, fn)
		switch {
		case errors.Is(err, errReopened):
			return m.BalanceBatch(ctx, fns)
		case errors.Is(err, errNeedsFloat64) || errors.Is(err, ErrCostTooLarge):
		case err != nil:
			return nil, err
		default:
			if least, spread := evaluator.Range(expr); max(least, -least)+spread <= m.largestPotential {
				batch.Costs, positions = append(batch.Costs, pattern.masked(expr)), append(positions, k)
			}
		}
	}
	losses := make([]*kernels.Loss, len(fns))
	if len(positions) == 0 {
		return losses, nil
	}
	results, err := m.workspace.(kernels.Batcher).BalanceBatch(batch)
	if err != nil {
		return nil, err
	}
	for n := range results {
		if results[n].MaxError <= batch.Tolerance {
			losses[positions[n]] = &results[n].Loss
		}
	}
	return losses, nil
}
