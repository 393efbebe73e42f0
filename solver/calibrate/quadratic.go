package calibrate

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A quadratic models the change in the loss over a step s as 2·score·s + sᵀ·gram·s.
type quadratic struct {
	score []float64
	gram  *mat.SymDense
}

func (q *quadratic) decrease(step []float64) float64 {
	s := mat.NewVecDense(len(step), step)
	return -2*floats.Dot(q.score, step) - mat.Inner(s, q.gram, s)
}

// minimise returns the best step between low and high, which include zero, with
// Marquardt's damping of the diagonal. It is an active-set method: it holds the
// coordinates that meet a bound, and frees those that pull away from one.
func (q *quadratic) minimise(damping float64, low, high []float64) []float64 {
	n := len(q.score)
	damped := mat.NewSymDense(n, nil)
	damped.CopySym(q.gram)
	for k := range n {
		// The floor keeps a coordinate that does nothing from being moved by rounding.
		damped.SetSym(k, k, q.gram.At(k, k)*(1+damping)+max(damping, 1e-6)*1e-9*mat.Trace(q.gram)+1e-300)
	}
	step, held := make([]float64, n), make([]bool, n)
	gradient := mat.NewVecDense(n, nil)
	for range 10 * n {
		gradient.MulVec(damped, mat.NewVecDense(n, step))
		floats.Add(gradient.RawVector().Data, q.score)
		move, ok := newtonMove(damped, gradient, held)
		if !ok {
			return q.minimise(max(10*damping, 1e-10), low, high)
		}
		length, blocker := 1.0, -1
		for k, m := range move {
			if end := limitToward(m, low[k], high[k]); m != 0 && (end-step[k])/m < length {
				length, blocker = (end-step[k])/m, k
			}
		}
		floats.AddScaled(step, length, move)
		if blocker >= 0 {
			step[blocker], held[blocker] = limitToward(move[blocker], low[blocker], high[blocker]), true
			continue
		}
		gradient.MulVec(damped, mat.NewVecDense(n, step))
		freed := false
		for k := 0; k < n && !freed; k++ {
			pull := -gradient.AtVec(k) - q.score[k]
			if held[k] && step[k] != limitToward(pull, low[k], high[k]) {
				held[k], freed = false, true
			}
		}
		if !freed {
			break
		}
	}
	return step
}

func limitToward(direction, low, high float64) float64 {
	if direction < 0 {
		return low
	}
	return high
}

// newtonMove minimises over the coordinates that are not held.
func newtonMove(curvature *mat.SymDense, gradient *mat.VecDense, held []bool) (move []float64, ok bool) {
	n := len(held)
	system, rhs := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for k := range n {
		if system.SetSym(k, k, 1); held[k] {
			continue
		}
		rhs.SetVec(k, -gradient.AtVec(k))
		for l := k; l < n; l++ {
			if !held[l] {
				system.SetSym(k, l, curvature.At(k, l))
			}
		}
	}
	var factor mat.Cholesky
	if !factor.Factorize(system) {
		return nil, false
	}
	solution := mat.NewVecDense(n, nil)
	_ = factor.SolveVecTo(solution, rhs) // it only warns of ill conditioning, which the damping answers
	return solution.RawVector().Data, true
}
