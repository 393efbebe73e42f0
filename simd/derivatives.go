package simd

import "github.com/odfit/odfit/kernels"

// A fieldPass evaluates fields on tiles of the flows.
type fieldPass[F kernels.Float] struct {
	*workspace[F]
	program *program[F]
	fields  []kernels.Field
	u       []float64
	v       []F
	// inner and outer are the column effects.
	inner, outer [][]F
}

func (w *workspace[F]) newFieldPass(u, v []float64, fields []kernels.Field, outer bool) (*fieldPass[F], error) {
	f := &fieldPass[F]{workspace: w, fields: fields, u: u, v: w.vector(0, v)}
	exprs := make([]kernels.Expr, len(fields))
	for k, field := range fields {
		exprs[k], f.inner = field.Expr, append(f.inner, w.vector(1+k, field.Col))
		if outer {
			f.outer = append(f.outer, w.vector(1+len(fields)+k, field.Outer.Col))
		}
	}
	var err error
	f.program, err = w.withCost(exprs...)
	return f, err
}

func rowEffect[F kernels.Float](effects kernels.Effects, i int) F {
	if effects.Row == nil {
		return 0
	}
	return F(effects.Row[i])
}

// tile returns tile k of t.blocks.
func (t *tiles[F]) tile(k int) []F { return t.blocks[k*t.stride():][:t.n] }

// reserveTiles makes room for count tiles, and for the rest of their last block.
func (t *tiles[F]) reserveTiles(count int) { clear(grow(&t.blocks, (count+blockRows)*t.stride())) }

// load sets tile k to field k, and returns the flows.
func (f *fieldPass[F]) load(t *tiles[F], at tile) []F {
	flows := f.flowTile(t, f.program, at, f.u, f.v)
	for k := range f.fields {
		values, scale := f.program.eval(t, 1+k, t.tile(k))
		f.field(t.tile(k), values, f.inner[k][at.from:], F(scale), rowEffect[F](f.fields[k].Effects, at.i))
	}
	return flows
}

// dotTiles adds the product of x with each of the first count tiles to sums.
func (f *fieldPass[F]) dotTiles(t *tiles[F], sums []laneSums, x []F, count int) {
	for k := 0; k < count; k += blockRows {
		f.dot4(&sums[k/blockRows], x, t.blocks[k*t.stride():], t.stride())
	}
}

func sumOf(sums []laneSums, k int) float64 { return total(&sums[k/blockRows][k%blockRows]) }

func (w *workspace[F]) Margins(rows, cols [][]float64, u, v []float64, fields []kernels.Field, squared bool) error {
	f, err := w.newFieldPass(u, v, fields, false)
	if err != nil {
		return err
	}
	w.eachChunk(func(t *tiles[F], chunk, first, end int) {
		colSums, rowSums := w.columns.begin(chunk, len(fields), w.cols), make([]laneSums, 1+len(fields)/blockRows)
		t.reserveTiles(len(fields))
		for at := range w.tilesOf(t, first, end) {
			weights := f.load(t, at)
			if squared {
				w.product(weights, weights, weights, t.zeros(), 1)
			}
			clear(rowSums)
			f.dotTiles(t, rowSums, weights, len(fields))
			for k, sum := range colSums {
				recent := sum.recent[at.from:][:at.n]
				w.product(recent, weights, t.tile(k), recent, 1)
				if at.from == 0 {
					rows[k][at.i] = 0
				}
				if rows[k][at.i] += sumOf(rowSums, k); at.from+at.n == w.cols {
					sum.added(w.routines)
				}
			}
		}
		for _, sum := range colSums {
			sum.settle(w.routines)
		}
	})
	for k := range fields {
		w.columns.gather(cols[k], w.parts.chunks, k)
	}
	return nil
}

func (w *workspace[F]) Moments(u, v []float64, fields []kernels.Field, kind kernels.MomentKind) (kernels.Moments, error) {
	f, err := w.newFieldPass(u, v, fields, kind == kernels.SandwichMoments)
	if err != nil {
		return kernels.Moments{}, err
	}
	count := len(fields)
	// Row k has the products of field k with the fields up to k, and the last row has the score.
	sums := w.sumChunks((count+1)*count, func(t *tiles[F], sums []float64, first, end int) {
		products := make([][]laneSums, count+1)
		for k := range products {
			products[k] = make([]laneSums, 1+count/blockRows)
		}
		t.reserveTiles(count)
		for at := range w.tilesOf(t, first, end) {
			f.addMoments(t, products, kind, at)
		}
		for k := range sums {
			sums[k] = sumOf(products[k/count], k%count)
		}
	})
	for k := range count {
		for l := range k {
			sums[l*count+k] = sums[k*count+l]
		}
	}
	return kernels.Moments{Score: sums[count*count:], Gram: sums[: count*count : count*count]}, nil
}

func (f *fieldPass[F]) addMoments(t *tiles[F], products [][]laneSums, kind kernels.MomentKind, at tile) {
	count := len(f.fields)
	flows := f.load(t, at)
	misfit, weighted := t.buffer(observedBuffer), t.buffer(weightedBuffer)
	f.combine(misfit, f.observedTile(t, at), flows, 1, -1, 0)
	if kind != kernels.PoissonMoments {
		for k := range count {
			f.product(t.tile(k), t.tile(k), flows, t.zeros(), 1)
		}
	}
	weights := flows
	if kind == kernels.SandwichMoments {
		for k := range count {
			f.combine(t.tile(k), t.tile(k), f.outer[k][at.from:], 1, -1, -rowEffect[F](f.fields[k].Outer, at.i))
		}
		f.product(weights, misfit, misfit, t.zeros(), 1)
	}
	f.dotTiles(t, products[count], misfit, count)
	for k := range count {
		x := t.tile(k)
		if kind != kernels.LeastSquaresMoments {
			f.product(weighted, x, weights, t.zeros(), 1)
			x = weighted
		}
		f.dotTiles(t, products[k], x, k+1)
	}
}
