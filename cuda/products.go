package cuda

import "slices"

// How row sums and weights give the vector that multiplies Kᵀ.
const (
	divide   word = 1
	multiply word = 2
)

// productKernel names the variant of a product for the place of K and the number of vectors.
func (w *workspace) productKernel(direction string, vectors int) (name string, rowsPerWarp int) {
	name, rowsPerWarp = direction+"_products_computed", 1
	if w.state == stored {
		name, rowsPerWarp = direction+"_products_stored", storedRows
	}
	if vectors > 1 {
		name += "_group"
	}
	return name, rowsPerWarp
}

// fold adds up count vectors of parts.
func (w *workspace) fold(q *queue, kernel string, count, length int, out word) {
	q.launch(kernel, blocks(ceilDiv(length, lanes), blockThreads), w.parts.address, word(count), word(length), out)
}

// sumParts has launch write count vectors to the address it is given, and leaves their sum at out.
func (w *workspace) sumParts(q *queue, count, length int, out word, launch func(parts word)) {
	if count == 1 {
		launch(out)
		return
	}
	launch(q.reserve(&w.parts, count*length*doubleSize))
	w.fold(q, "fold", count, length, out)
}

func (w *workspace) columnProducts(q *queue, problem, u word, vectors int, out word) {
	name, _ := w.productKernel("column", vectors)
	grid, chunk := w.tiles()
	w.sumParts(q, grid.Y, vectors*w.pitch, out, func(parts word) { q.launch(name, grid, problem, chunk, u, parts) })
}

func (w *workspace) MulVec(dst, v []float64) error {
	return w.onKernel(func(q *queue) {
		var problem, vs word
		w.send(q, func(p *packet) { problem, vs = p.problem(w.source()), p.vectors(w.realSize, w.cols, w.pitch, v) })
		name, rowsPerWarp := w.productKernel("row", 1)
		q.launch(name, w.byRows(rowsPerWarp), problem, vs, q.reserve(&w.results, w.rows*doubleSize), 0, 0, 0)
		deliver(q, w.fetch(q, w.rows), w.rows, 0, dst)
	})
}

func (w *workspace) MulVecTrans(dst, u []float64) error {
	return w.onKernel(func(q *queue) {
		var problem, us word
		w.send(q, func(p *packet) { problem, us = p.problem(w.source()), p.vectors(w.realSize, w.rows, w.rows, u) })
		w.columnProducts(q, problem, us, 1, q.reserve(&w.results, w.pitch*doubleSize))
		deliver(q, w.fetch(q, w.cols), w.cols, 0, dst)
	})
}

func (w *workspace) Step(rowSums, colSums, v, totals []float64) error {
	return w.onKernel(func(q *queue) {
		w.roundTrip(q, [][]float64{rowSums}, [][]float64{colSums}, [][]float64{v}, totals, divide)
	})
}

func (w *workspace) Normal(rows, cols, vs [][]float64, weights []float64) error {
	return w.onKernel(func(q *queue) {
		inGroups(q, rows, cols, len(vs), func(first, end int) {
			w.roundTrip(q, rows[first:end], cols[first:end], vs[first:end], weights, multiply)
		})
	})
}

// inGroups divides count pairs of outputs into the groups that one launch can take.
func inGroups(q *queue, rows, cols [][]float64, count int, visit func(first, end int)) {
	if len(rows) < count || len(cols) < count {
		q.reject("%d row and %d column outputs for %d inputs", len(rows), len(cols), count)
	}
	for first := 0; first < count && q.err == nil; first += groupSize {
		visit(first, min(first+groupSize, count))
	}
}

// roundTrip multiplies one group of vectors by K, scales the rows, and multiplies by Kᵀ.
func (w *workspace) roundTrip(q *queue, rows, cols, vs [][]float64, weights []float64, rule word) {
	if len(vs) > 1 { // the group's kernels take a whole group
		vs = slices.Concat(vs, slices.Repeat(vs[:1], groupSize-len(vs)))
	}
	var problem, v, weight word
	w.send(q, func(p *packet) {
		problem, v, weight = p.problem(w.source()), p.vectors(w.realSize, w.cols, w.pitch, vs...), p.rowDoubles(weights)
	})
	colsOut, rowsOut := w.reserveSums(q, len(vs))
	if grid, chunk, fits := w.fused(); fits && len(vs) == 1 && w.state == stored {
		parts := q.reserve(&w.parts, grid.X*w.pitch*w.realSize)
		q.launch("fused_step", grid, problem, chunk, v, rowsOut, weight, rule, parts)
		w.fold(q, "fold_reals", grid.X, w.pitch, colsOut)
	} else {
		u := q.reserve(&w.scales, len(vs)*w.rows*w.realSize)
		name, rowsPerWarp := w.productKernel("row", len(vs))
		q.launch(name, w.byRows(rowsPerWarp), problem, v, rowsOut, weight, rule, u)
		w.columnProducts(q, problem, u, len(vs), colsOut)
	}
	w.deliverSums(q, len(vs), rows, cols)
}

// reserveSums makes room for count column vectors and, after them, count row vectors.
func (w *workspace) reserveSums(q *queue, count int) (cols, rows word) {
	cols = q.reserve(&w.results, count*(w.pitch+w.rows)*doubleSize)
	return cols, cols + word(count*w.pitch*doubleSize)
}

func (w *workspace) deliverSums(q *queue, count int, rows, cols [][]float64) {
	results := w.fetch(q, count*(w.pitch+w.rows))
	deliver(q, results, w.cols, w.pitch, cols...)
	deliver(q, results[count*w.pitch:], w.rows, w.rows, rows...)
}

func (w *workspace) RowLogSumExp(dst []float64) error {
	return w.do(func(q *queue) {
		var problem word
		w.send(q, func(p *packet) { problem = p.problem(withCost) })
		q.launch("row_log_sums", w.byRows(1), problem, q.reserve(&w.results, w.rows*doubleSize))
		deliver(q, w.fetch(q, w.rows), w.rows, 0, dst)
	})
}

func (w *workspace) ColLogSumExp(dst []float64) error {
	return w.do(func(q *queue) {
		var problem word
		w.send(q, func(p *packet) { problem = p.problem(withCost) })
		out := q.reserve(&w.results, w.pitch*doubleSize)
		if grid, chunk := w.tiles(); grid.Y == 1 {
			q.launch("column_log_sums", grid, problem, chunk, out)
		} else {
			parts := q.reserve(&w.parts, grid.Y*w.pitch*doubleSize)
			q.launch("column_log_sums", grid, problem, chunk, parts)
			q.launch("fold_log_sums", blocks(w.pitch/lanes, lanes), parts, word(grid.Y), word(w.pitch), out)
		}
		deliver(q, w.fetch(q, w.cols), w.cols, 0, dst)
	})
}
