package solver

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// Up to this size, factorising the Hessian costs about as much as a few passes,
// and it copes with any conditioning.
const (
	largestDenseCols = 64
	largestDenseRows = 256
)

// solvesDensely is never true on a GPU, where the flows would have to cross the bus.
func (m *Model) solvesDensely() bool {
	return len(m.attractions) <= largestDenseCols && len(m.productions) <= largestDenseRows && m.settings.Backend.OnHost()
}

func (h *hessian) solveDensely(bs [][]float64) (solutions, rowProducts [][]float64, err error) {
	rows, cols := h.Dims()
	if h.denseFlows == nil {
		h.denseFlows, h.denseHessian = make([]float64, rows*cols), make([]float64, cols*cols)
	}
	h.passes++
	if err := h.workspace.Flows(h.denseFlows, 0, h.u, h.v); err != nil {
		return nil, nil, err
	}
	factor, ok := lapack64.Potrf(h.assemble())
	if !ok {
		return nil, nil, errStalled
	}
	for _, b := range bs {
		solution, rowProduct := append([]float64(nil), b...), make([]float64, rows)
		h.removeConstantMode(solution)
		blas64.Trsv(blas.Trans, factor, blas64.Vector{N: cols, Inc: 1, Data: solution})
		blas64.Trsv(blas.NoTrans, factor, blas64.Vector{N: cols, Inc: 1, Data: solution})
		for i := range rowProduct {
			rowProduct[i] = floats.Dot(h.denseFlows[i*cols:(i+1)*cols], solution)
		}
		solutions, rowProducts = append(solutions, solution), append(rowProducts, rowProduct)
	}
	return solutions, rowProducts, nil
}

// assemble builds H as a graph Laplacian, each diagonal element the sum of its
// row's other elements. Subtracting from c would lose weak links to cancellation.
func (h *hessian) assemble() blas64.Symmetric {
	cols, matrix := len(h.attractions), h.denseHessian
	clear(matrix)
	for i, total := range h.productions {
		row := h.denseFlows[i*cols : (i+1)*cols]
		// Smaller shares are far under the ridge, and their products would be slow denormals.
		negligible := total * 1e-60
		for j, flow := range row {
			if flow < negligible {
				row[j] = 0
			}
		}
		for j, flow := range row[:cols-1] {
			if flow > 0 {
				floats.AddScaled(matrix[j*cols+j+1:(j+1)*cols], -flow/total, row[j+1:])
			}
		}
	}
	for j, total := range h.attractions {
		for k := j + 1; k < cols; k++ {
			matrix[j*cols+j] -= matrix[j*cols+k]
			matrix[k*cols+k] -= matrix[j*cols+k]
		}
		if matrix[j*cols+j] += h.ridge * total; total == 0 {
			matrix[j*cols+j] = 1
		}
	}
	return blas64.Symmetric{N: cols, Stride: cols, Uplo: blas.Upper, Data: matrix}
}
