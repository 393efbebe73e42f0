package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

// Sinkhorn is slow only on smooth errors, such as one side of a city being too
// attractive. A hundred origins see those errors nearly as well as all do, so
// their Hessian gives a Newton step for a small share of a pass.
const (
	fewestCorrectedRows  = 1500
	fewestCorrectedCells = 1 << 21
	// One origin in coarseShare is taken, within these bounds.
	coarseShare, fewestCoarse, mostCoarse = 40, 96, 512
)

// coarseRows are the origins that stand for all.
type coarseRows struct {
	workspace kernels.Workspace
	rows      []int
	weights   []float64
}

// A corrector improves Sinkhorn's steps for one cost. A nil corrector leaves them as they are.
type corrector struct {
	*run
	// model and flows describe the sample, whose attractions are its own column sums.
	model           *Model
	flows           scaled
	rowSums, target []float64
	// ridge limits how far the sample is believed: no error is amplified by more than its inverse.
	ridge float64
	// kernel is the run's count of kernels when the sample's was set.
	kernel int
}

func (r *run) newCorrector() *corrector {
	if rows, cols := r.Dims(); rows < fewestCorrectedRows || rows*cols < fewestCorrectedCells || r.parent != nil {
		return nil
	}
	return &corrector{run: r, ridge: 0.02}
}

func (c *corrector) distrust() {
	if c != nil {
		c.ridge *= 4
	}
}

func (c *corrector) prepare() error {
	if c.coarse == nil {
		rows, weights := sampleRows(c.productions, min(mostCoarse, max(fewestCoarse, len(c.productions)/coarseShare)))
		workspace, err := c.workspace.Subset(rows)
		if err != nil {
			return err
		}
		c.coarse = &coarseRows{workspace, rows, weights}
	}
	if c.model == nil {
		carve(len(c.coarse.rows), &c.flows.x0, &c.flows.u, &c.rowSums)
		carve(len(c.y), &c.flows.colSums, &c.target)
		c.flows.v = c.v
		c.model = &Model{
			settings: c.settings, arithmetic: c.arithmetic, workspace: c.coarse.workspace,
			totals: totals{productions: c.coarse.weights, attractions: c.flows.colSums, trips: floats.Sum(c.coarse.weights)},
		}
	}
	if c.kernel == c.kernels {
		return nil
	}
	c.kernel = c.kernels
	for n, i := range c.coarse.rows {
		c.flows.x0[n] = c.x0[i]
	}
	return c.coarse.workspace.SetKernel(c.pattern.masked(c.expr), c.flows.x0, c.y0)
}

// improve replaces Sinkhorn's step with the sample's Newton step, and reports whether it did.
func (c *corrector) improve(step []float64) (bool, error) {
	if c == nil || c.ridge > 1 {
		return false, nil
	}
	if err := c.prepare(); err != nil {
		return false, err
	}
	if err := c.coarse.workspace.Step(c.rowSums, c.flows.colSums, c.v, c.coarse.weights); err != nil {
		return false, err
	}
	floats.Mul(c.flows.colSums, c.v)
	floats.DivTo(c.flows.u, c.coarse.weights, c.rowSums)
	for j, sum := range c.flows.colSums {
		if sum < c.tiny { // the sample hardly sees this column
			c.flows.colSums[j] = 0
		}
	}
	// Far from the answer, a full Newton step would overshoot.
	ridge := max(c.ridge, 0.2*min(1, c.maxError))
	h := c.model.hessianAt(c.ctx, &c.flows, ridge)
	floats.Scale(1+ridge, floats.MulTo(c.target, step, c.flows.colSums))
	solutions, _, err := h.conjugateGradients([][]float64{c.target}, []float64{0.05 * h.norm(c.target)})
	if err != nil || math.IsNaN(floats.Sum(solutions[0])) {
		return false, err
	}
	for j, sum := range c.flows.colSums {
		if sum > 0 {
			step[j] = solutions[0][j]
		}
	}
	return true, nil
}
