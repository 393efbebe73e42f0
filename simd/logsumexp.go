package simd

import (
	"math"
	"slices"
)

// exponentTile sets dst to log₂ K for part of row i.
func (w *workspace[F]) exponentTile(t *tiles[F], dst []F, i, from int) {
	w.cost.load(t, w.dataRow(i), from, len(dst))
	values, scale := costTile(t, w.cost)
	w.exponent(dst, values, w.y[from:], scale, w.x[i])
}

func fillWith[F any](dst []F, value F) {
	for j := range dst {
		dst[j] = value
	}
}

// logOfSum is ln(2^peak · sum).
func logOfSum(peak, sum float64) float64 { return peak*math.Ln2 + math.Log(sum) }

// RowLogSumExp reads each row once, and keeps its exponents in cache for the sum.
func (w *workspace[F]) RowLogSumExp(dst []float64) error {
	if w.cost == nil {
		return errNoKernel
	}
	closed := F(math.Inf(-1))
	ones, zeros := w.vector(0, nil), w.vector(1, nil)
	fillWith(ones, 1)
	w.eachChunk(func(t *tiles[F], _, first, end int) {
		block := grow(&t.rows, blockRows*w.stride)
		for ; first < end; first += blockRows {
			var peaks [blockRows]F
			count := min(blockRows, end-first)
			for r := range count {
				row := block[r*w.stride:][:padded(w.cols)]
				for from, n := range t.across(w.cols) {
					w.exponentTile(t, row[from:from+n], first+r, from)
				}
				fillWith(row[w.cols:], closed)
				fillWith(t.lanes[:], closed)
				w.largest(&t.lanes, row)
				peaks[r] = slices.Max(t.lanes[:])
				w.exp(row[:w.cols], row, zeros, 1, -peaks[r])
			}
			t.sums = laneSums{}
			w.dot4(&t.sums, ones, block, w.stride)
			for r := range count {
				dst[first+r] = logOfSum(float64(peaks[r]), total(&t.sums[r]))
			}
		}
	})
	return nil
}

// ColLogSumExp reads the matrix twice: for each column's peak, and then for its sum.
func (w *workspace[F]) ColLogSumExp(dst []float64) error {
	if w.cost == nil {
		return errNoKernel
	}
	negatedPeaks := w.columnPeaks()
	w.combine(negatedPeaks, negatedPeaks, w.vector(1, nil), -1, 0, 0)
	w.eachChunk(func(t *tiles[F], chunk, first, end int) {
		sum := w.columns.begin(chunk, 1, w.cols)[0]
		for i := first; i < end; i++ {
			for from, n := range t.across(w.cols) {
				t.n = n
				tile, recent := t.buffer(flowBuffer), sum.recent[from:from+n]
				w.exponentTile(t, tile, i, from)
				w.exp(tile, tile, negatedPeaks[from:], 1, 0)
				w.combine(recent, recent, tile, 1, 1, 0)
			}
			sum.added(w.routines)
		}
		sum.settle(w.routines)
	})
	w.columns.gather(dst, w.parts.chunks, 0)
	for j, negated := range negatedPeaks {
		dst[j] = logOfSum(-float64(negated), dst[j])
	}
	return nil
}

func (w *workspace[F]) columnPeaks() []F {
	closed := F(math.Inf(-1))
	peaks := make([][]F, len(w.tiles)) // by worker: a maximum does not depend on the order
	for worker := range peaks {
		peaks[worker] = w.vector(2+worker, nil)
		fillWith(peaks[worker], closed)
	}
	w.eachChunk(func(t *tiles[F], _, first, end int) {
		own := peaks[slices.Index(w.tiles, t)]
		for i := first; i < end; i++ {
			for from, n := range t.across(w.cols) {
				t.n = n
				w.exponentTile(t, t.buffer(flowBuffer), i, from)
				w.raise(own[from:from+n], t.buffer(flowBuffer))
			}
		}
	})
	for _, other := range peaks[1:] {
		w.raise(peaks[0], other)
	}
	return peaks[0]
}
