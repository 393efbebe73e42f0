package solver

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

const (
	andersonMemory = 8
	// Anderson gives way to Newton if so many iterations do not cut the error tenfold.
	andersonPatience = 30
)

// anderson accelerates Sinkhorn by extrapolating from its last few steps.
func (r *run) anderson(tolerance float64) error {
	history := mixer{weights: r.attractions}
	var step, next, fallback []float64
	carve(len(r.y), &step, &next, &fallback)
	corrector := r.newCorrector()
	for milestone, waited := r.maxError, 0; r.maxError > tolerance; waited++ {
		if r.maxError < milestone/10 {
			milestone, waited = r.maxError, 0
		} else if waited >= andersonPatience {
			return errStalled
		}
		floats.AddTo(fallback, r.y, r.logRatio)
		copy(step, r.logRatio)
		corrected, err := corrector.improve(step)
		if err != nil {
			return err
		}
		mixed := history.extrapolate(next, r.y, step)
		before := r.objective
		if err := r.evaluate(next); err != nil {
			return err
		}
		if (mixed || corrected) && r.objective > before+r.noise {
			// A plain Sinkhorn step never raises the objective.
			history.forget()
			corrector.distrust()
			if err := r.evaluate(fallback); err != nil {
				return err
			}
		}
	}
	return nil
}

// A mixer remembers the differences between successive iterates of y ← y + step(y).
type mixer struct {
	weights []float64
	// lastStep and lastImage are step and y + step at the previous iterate.
	lastStep, lastImage []float64
	// stepChanges and imageChanges hold the differences, oldest first.
	stepChanges, imageChanges [][]float64
	// gram holds the weighted products of stepChanges.
	gram     [andersonMemory][andersonMemory]float64
	weighted []float64
}

func (m *mixer) forget() { m.lastStep, m.stepChanges, m.imageChanges = nil, nil, nil }

// extrapolate sets next to the mix of the remembered images whose step is
// smallest, and reports whether that differs from y + step.
func (m *mixer) extrapolate(next, y, step []float64) bool {
	floats.AddTo(next, y, step)
	m.remember(step, next)
	n := len(m.stepChanges)
	if n == 0 {
		return false
	}
	system, shares := make([]float64, n*n), make([]float64, n)
	floats.MulTo(m.weighted, m.weights, step)
	for k := range n {
		copy(system[k*n:], m.gram[k][:n])
		system[k*n+k] *= 1 + 1e-9 // the changes may be nearly dependent
		shares[k] = floats.Dot(m.weighted, m.stepChanges[k])
	}
	factor, ok := lapack64.Potrf(blas64.Symmetric{N: n, Stride: n, Uplo: blas.Upper, Data: system})
	if !ok {
		m.forget()
		return false
	}
	lapack64.Potrs(factor, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: shares})
	jump := m.weighted
	clear(jump)
	for k, share := range shares {
		floats.AddScaled(jump, -share, m.imageChanges[k])
	}
	// A wild jump would cost passes to evaluate, and then be refused.
	if floats.HasNaN(jump) || largestMagnitude(jump) > 50 {
		m.forget()
		return false
	}
	floats.Add(next, jump)
	return true
}

func (m *mixer) remember(step, image []float64) {
	if m.lastStep == nil {
		m.lastStep, m.lastImage, m.weighted = slices.Clone(step), slices.Clone(image), make([]float64, len(step))
		return
	}
	stepChange, imageChange := floats.SubTo(m.lastStep, step, m.lastStep), floats.SubTo(m.lastImage, image, m.lastImage)
	if len(m.stepChanges) == andersonMemory {
		m.lastStep, m.lastImage = m.stepChanges[0], m.imageChanges[0]
		m.stepChanges, m.imageChanges = m.stepChanges[1:], m.imageChanges[1:]
		for k := range andersonMemory - 1 {
			copy(m.gram[k][:], m.gram[k+1][1:])
		}
	} else {
		carve(len(step), &m.lastStep, &m.lastImage)
	}
	copy(m.lastStep, step)
	copy(m.lastImage, image)
	m.stepChanges, m.imageChanges = append(m.stepChanges, stepChange), append(m.imageChanges, imageChange)
	newest := len(m.stepChanges) - 1
	floats.MulTo(m.weighted, m.weights, stepChange)
	for k, change := range m.stepChanges {
		product := floats.Dot(m.weighted, change)
		m.gram[k][newest], m.gram[newest][k] = product, product
	}
}

func largestMagnitude(x []float64) (largest float64) {
	for _, value := range x {
		if value > largest {
			largest = value
		} else if -value > largest {
			largest = -value
		}
	}
	return largest
}
