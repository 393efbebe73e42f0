package solver

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

// A hessian is H = diag(c) − Pᵀ·diag(1/L)·P + ridge·diag(W), for flows P with
// row sums L and column sums c. It is the curvature of the dual objective in
// the column potentials, and also the matrix that gives P-weighted column effects.
type hessian struct {
	*Model
	*scaled
	ctx   context.Context
	ridge float64
	// inverseDiagonal is the preconditioner. It is zero for an empty column.
	inverseDiagonal []float64
	passes          int
}

// hessianAt needs the kernel of flows to be in the workspace.
func (m *Model) hessianAt(ctx context.Context, flows *scaled, ridge float64) *hessian {
	// H is singular without a ridge: once for each island of zones.
	h := &hessian{Model: m, scaled: flows, ctx: ctx, ridge: max(ridge, 1e-13)}
	if !m.solvesDensely() {
		h.ridge = max(h.ridge, 5*m.rounding)
	}
	h.inverseDiagonal = make([]float64, len(m.attractions))
	for j, total := range m.attractions {
		if total > 0 {
			h.inverseDiagonal[j] = 1 / (flows.colSums[j] + h.ridge*total)
		}
	}
	return h
}

// sharpenDiagonal spends a pass to precondition with H's true diagonal. That
// pays under steep costs, where most of a column comes from one row.
func (h *hessian) sharpenDiagonal() error {
	var weights, rows []float64
	carve(len(h.productions), &weights, &rows)
	for i, total := range h.productions {
		if total > 0 {
			weights[i] = -1 / total
		}
	}
	squares := make([]float64, len(h.attractions))
	h.passes++
	field := kernels.Field{Effects: kernels.Effects{Row: weights}}
	if err := h.workspace.Margins([][]float64{rows}, [][]float64{squares}, h.u, h.v, []kernels.Field{field}, true); err != nil {
		return err
	}
	for j, total := range h.attractions {
		if total > 0 {
			h.inverseDiagonal[j] = 1 / (max(0, h.colSums[j]-squares[j]) + h.ridge*total)
		}
	}
	return nil
}

// norm is the size of a right-hand side or a residual, in the preconditioner's metric.
func (h *hessian) norm(x []float64) float64 {
	var sum float64
	for j, value := range x {
		sum += value * value * h.inverseDiagonal[j]
	}
	return math.Sqrt(sum)
}

// solve returns the solutions s of H·s = b, each to a residual norm of at most
// its target, and the products P·s.
func (h *hessian) solve(bs [][]float64, targets []float64) (solutions, rowProducts [][]float64, err error) {
	if h.solvesDensely() {
		return h.solveDensely(bs)
	}
	return h.conjugateGradients(bs, targets)
}

// maxConjugateSteps bounds one solve. What it has reached by then is still a descent direction.
const maxConjugateSteps = 1000

// A conjugateSystem is the state of conjugate gradients for one right-hand side.
type conjugateSystem struct {
	solution, residual, direction, scaledDirection, product []float64
	rowProduct, directionRows                               []float64
	size, target                                            float64 // squared norms
}

// conjugateGradients advances all systems together, so that they share each pass.
func (h *hessian) conjugateGradients(bs [][]float64, targets []float64) (solutions, rowProducts [][]float64, err error) {
	weights := make([]float64, len(h.u))
	for i, total := range h.productions {
		if total > 0 {
			weights[i] = h.u[i] * h.u[i] / total
		}
	}
	systems := make([]*conjugateSystem, len(bs))
	for k, b := range bs {
		s := &conjugateSystem{target: targets[k] * targets[k]}
		carve(len(b), &s.solution, &s.residual, &s.direction, &s.scaledDirection, &s.product)
		carve(len(h.u), &s.rowProduct, &s.directionRows)
		copy(s.residual, b)
		h.removeConstantMode(s.residual)
		s.size = floats.Dot(s.residual, floats.MulTo(s.direction, h.inverseDiagonal, s.residual))
		systems[k], solutions, rowProducts = s, append(solutions, s.solution), append(rowProducts, s.rowProduct)
	}
	for range maxConjugateSteps {
		var active []*conjugateSystem
		var rows, cols, vs [][]float64
		for _, s := range systems {
			if s.size > s.target {
				active, rows, cols = append(active, s), append(rows, s.directionRows), append(cols, s.product)
				vs = append(vs, floats.MulTo(s.scaledDirection, h.v, s.direction))
			}
		}
		if len(active) == 0 {
			break
		}
		if err := h.ctx.Err(); err != nil {
			return nil, nil, err
		}
		h.passes++
		if err := h.workspace.Normal(rows, cols, vs, weights); err != nil {
			return nil, nil, err
		}
		for _, s := range active {
			h.advance(s)
		}
	}
	for _, s := range systems {
		floats.Mul(s.rowProduct, h.u)
	}
	return solutions, rowProducts, nil
}

// removeConstantMode makes b sum to zero, as it would but for rounding. No
// solution could remove that part, since shifting all potentials changes nothing.
func (h *hessian) removeConstantMode(b []float64) {
	floats.AddScaled(b, -floats.Sum(b)/h.trips, h.attractions)
}

func (h *hessian) advance(s *conjugateSystem) {
	for j, total := range h.attractions {
		s.product[j] = (h.colSums[j]+h.ridge*total)*s.direction[j] - h.v[j]*s.product[j]
	}
	curvature := floats.Dot(s.direction, s.product)
	if !(curvature > 0) || math.IsInf(curvature, 1) { // rounding has taken over
		s.size = 0
		return
	}
	length := s.size / curvature
	floats.AddScaled(s.solution, length, s.direction)
	floats.AddScaled(s.rowProduct, length, s.directionRows)
	floats.AddScaled(s.residual, -length, s.product)
	preconditioned := floats.MulTo(s.product, h.inverseDiagonal, s.residual)
	size := floats.Dot(s.residual, preconditioned)
	floats.AddScaledTo(s.direction, preconditioned, size/s.size, s.direction)
	s.size = size
}
