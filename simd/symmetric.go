package simd

import (
	"math"
	"slices"

	"github.com/odfit/odfit/kernels"
)

// factors write K as a[i]·E[i][j]·b[j], where E = 2^shift·exp(−T) is symmetric
// because T depends on distances alone.
//
// The fused step has to hold whole rows, and in a large city those overflow the
// cache. A product with a symmetric E needs no whole row, and each cell serves
// twice. So the two products of a step compute no more cells than the fused
// step does, and all their work stays in the first-level cache.
type factors[F kernels.Float] struct {
	shift F
	a, b  []F
}

// panelRows is how many rows are taken across one tile of columns before the next tile.
const panelRows = recentAddends * blockRows

// factorise returns nil if the cost is not symmetric, or if the factors would
// use up the range that the solver's scalings need.
func (w *workspace[F]) factorise(x, y []float64) *factors[F] {
	asymmetric := func(s slot[F]) bool {
		// A floor belongs to its row.
		return s.matrix != nil || (s.places != nil && (s.places.RowZones != nil || s.plane.Transform == kernels.FlooredLog))
	}
	if w.keep || w.subset != nil || w.rows != w.cols || w.rows <= panelRows || slices.ContainsFunc(w.cost.slots, asymmetric) {
		return nil
	}
	a, middleX := scalingsOf[F](x)
	b, middleY := scalingsOf[F](y)
	if a == nil || b == nil {
		return nil
	}
	return &factors[F]{F((middleX + middleY) * math.Log2E), a, b}
}

// scalingsOf returns exp(potentials − middle), or nil if that varies too much.
func scalingsOf[F kernels.Float](potentials []float64) (scalings []F, middle float64) {
	widest := 24.0
	if sizeOf[F]() == 8 {
		widest = 200
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range potentials {
		if isFinite(p) {
			low, high = min(low, p), max(high, p)
		}
	}
	if !(math.Abs(high-low) <= widest) {
		return nil, 0
	}
	scalings, middle = aligned[F](len(potentials)), (low+high)/2
	for k, p := range potentials {
		if isFinite(p) {
			scalings[k] = F(math.Exp(p - middle))
		}
	}
	return scalings, middle
}

// symmetricProducts is runProducts through the factors.
func (w *workspace[F]) symmetricProducts(pass productPass) {
	f := w.factors
	inputs := make([][]F, max(len(pass.vs), len(pass.cols)))
	for k := range inputs {
		inputs[k] = w.vector(k, nil)
	}
	for k, v := range pass.vs {
		for j, b := range f.b {
			inputs[k][j] = F(float64(b) * v[j])
		}
	}
	w.mulSymmetric(pass.rows, inputs, f.a)
	for k := range pass.cols {
		for i, a := range f.a {
			var dot float64
			if pass.rows != nil {
				dot = pass.rows[k][i]
			}
			inputs[k][i] = F(float64(a) * pass.weight(i, dot))
		}
	}
	w.mulSymmetric(pass.cols, inputs, f.b)
}

// mulSymmetric sets each output to scalings∘(E·input).
func (w *workspace[F]) mulSymmetric(outputs [][]float64, inputs [][]F, scalings []F) {
	if len(outputs) == 0 {
		return
	}
	// Panels get shorter down the triangle, so they are dealt out in turn.
	panels := (w.rows + panelRows - 1) / panelRows
	chunks := min(panels, w.parts.chunks, max(8, w.team.size))
	w.team.run(chunks, func(worker, chunk int) {
		p := symmetricPanel[F]{workspace: w, t: w.tiles[worker], inputs: inputs[:len(outputs)], sums: w.columns.begin(chunk, len(outputs), w.cols)}
		p.dots = make([][recentAddends]laneSums, len(outputs))
		p.t.reserveTiles(blockRows)
		for round := 0; round*chunks < panels; round++ {
			place := chunk
			if round%2 == 1 {
				place = chunks - 1 - chunk
			}
			if first := (round*chunks + place) * panelRows; first < w.rows {
				p.run(first, min(w.rows, first+panelRows))
			}
		}
	})
	for k, output := range outputs {
		w.columns.gather(output, chunks, k)
		for j, scaling := range scalings {
			if output[j] *= float64(scaling); scaling == 0 {
				output[j] = 0
			}
		}
	}
}

// A symmetricPanel multiplies by some rows of E from the diagonal rightward, and by their mirror image.
type symmetricPanel[F kernels.Float] struct {
	*workspace[F]
	t      *tiles[F]
	inputs [][]F
	sums   []*columnSum[F]
	dots   [][recentAddends]laneSums // by input and block
}

func (p *symmetricPanel[F]) run(first, end int) {
	clear(p.dots)
	for from := first; from < end; from += p.t.width {
		p.tile(first, end, from, min(p.t.width, end-from), false)
	}
	for from := end; from < p.cols; from += p.t.width {
		n := min(p.t.width, p.cols-from)
		p.tile(first, end, from, n, true)
		for _, sum := range p.sums {
			p.drain(sum.total[from:from+padded(n)], sum.recent[from:from+padded(n)])
		}
	}
	for k, sum := range p.sums {
		for n := range end - first {
			sum.total[first+n] += sumOf(p.dots[k][:], n)
		}
	}
}

func (p *symmetricPanel[F]) tile(first, end, from, n int, mirrored bool) {
	t := p.t
	for i := first; i < end; i += blockRows {
		for r := range min(blockRows, end-i) {
			p.cost.load(t, i+r, from, n)
			values, scale := costTile(t, p.cost)
			p.exp(t.tile(r), values, t.zeros(), scale, p.factors.shift)
		}
		for k, input := range p.inputs {
			dots := &p.dots[k][(i-first)/blockRows]
			if mirrored { // only the last panel has a short block, and it has nothing to mirror
				t.u = [blockRows]F(input[i:])
				p.step4(dots, input[from:from+n], t.blocks, t.stride(), p.sums[k].recent[from:], t.blocks, &t.u)
			} else {
				p.dot4(dots, input[from:from+n], t.blocks, t.stride())
			}
		}
	}
}
