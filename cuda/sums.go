package cuda

import "github.com/odfit/odfit/kernels"

// flowInputs are the addresses that define P in a pass.
type flowInputs struct{ problem, u, v word }

func (p *packet) flows(parts contents, u, v []float64) flowInputs {
	return flowInputs{p.problem(parts), p.rowDoubles(u), p.columnDoubles(v)}
}

// totals runs a tiled kernel whose blocks each write count sums, and returns their totals.
// The kernel takes the problem, the chunk, args, and the place for the sums.
func (w *workspace) totals(q *queue, kernel string, count int, problem word, args ...word) []float64 {
	grid, chunk := w.tiles()
	w.sumParts(q, grid.X*grid.Y, count, q.reserve(&w.results, count*doubleSize), func(parts word) {
		q.launch(kernel, grid, append(append([]word{problem, chunk}, args...), parts)...)
	})
	return w.fetch(q, count)
}

const lossSums = 4

func lossOf(sums []float64) kernels.Loss {
	return kernels.Loss{SquaredError: sums[0], Deviance: sums[1], Common: sums[2], Pearson: sums[3]}
}

func (w *workspace) Loss(u, v []float64) (loss kernels.Loss, err error) {
	err = w.onKernel(func(q *queue) {
		var in flowInputs
		w.send(q, func(p *packet) { in = p.flows(w.source()|withCost, u, v) })
		loss = lossOf(w.totals(q, "loss", lossSums, in.problem, in.u, in.v))
	})
	return loss, err
}

func (w *workspace) Margins(rows, cols [][]float64, u, v []float64, fields []kernels.Field, squared bool) error {
	return w.onKernel(func(q *queue) {
		inGroups(q, rows, cols, len(fields), func(first, end int) {
			var in flowInputs
			var group word
			w.send(q, func(p *packet) { in, group = p.flows(w.source(), u, v), p.fields(fields[first:end], false) })
			count := end - first
			colsOut, rowsOut := w.reserveSums(q, count)
			q.launch("row_margins", w.byRows(1), in.problem, in.u, in.v, group, word(count), flag(squared), rowsOut)
			grid, chunk := w.tiles()
			w.sumParts(q, grid.Y, count*w.pitch, colsOut, func(parts word) {
				q.launch("column_margins", grid, in.problem, chunk, in.u, in.v, group, word(count), flag(squared), parts)
			})
			w.deliverSums(q, count, rows[first:end], cols[first:end])
		})
	})
}

// Moments makes one pass for each block of the Gram matrix on or above its diagonal.
func (w *workspace) Moments(u, v []float64, fields []kernels.Field, kind kernels.MomentKind) (kernels.Moments, error) {
	const scores = groupSize * groupSize
	n := len(fields)
	moments := kernels.Moments{Score: make([]float64, n), Gram: make([]float64, n*n)}
	err := w.onKernel(func(q *queue) {
		var in flowInputs
		var all word
		w.send(q, func(p *packet) {
			in, all = p.flows(w.source(), u, v), p.fields(fields, kind == kernels.SandwichMoments)
		})
		for left := 0; left < n; left += groupSize {
			for right := left; right < n; right += groupSize {
				height, width := min(groupSize, n-left), min(groupSize, n-right)
				sums := w.totals(q, "moments", scores+groupSize, in.problem, in.u, in.v, word(kind),
					all+word(left*fieldBytes), word(height), all+word(right*fieldBytes), word(width))
				copy(moments.Score[right:], sums[scores:scores+width])
				for k := left; k < left+height; k++ {
					for l := max(k, right); l < right+width; l++ {
						sum := sums[(k-left)*groupSize+l-right]
						moments.Gram[k*n+l], moments.Gram[l*n+k] = sum, sum
					}
				}
			}
		}
	})
	return moments, err
}

// Histogram makes one pass for each histogramBins bins.
func (w *workspace) Histogram(modelled, observed, u, v []float64, bins kernels.Bins) error {
	return w.onKernel(func(q *queue) {
		count := len(bins.Edges) + 1
		if len(modelled) != count || len(observed) != count {
			q.reject("outputs of %d and %d elements for %d bins", len(modelled), len(observed), count)
			return
		}
		values := compileTerm(kernels.Term{Coef: 1, Factors: []kernels.Plane{{Attribute: bins.Attribute}}})
		values[0].edges = bins.Edges
		var in flowInputs
		var binning word
		w.send(q, func(p *packet) { in, binning = p.flows(w.source(), u, v), p.operations(values) })
		for first := 0; first < count; first += histogramBins {
			sums := w.totals(q, "histogram", 2*histogramBins, in.problem, in.u, in.v, binning, word(first))
			copy(modelled[first:], sums[:histogramBins])
			copy(observed[first:], sums[histogramBins:])
		}
	})
}
