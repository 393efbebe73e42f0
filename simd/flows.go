package simd

import (
	"errors"
	"math"
)

// kernelRow returns row i of K, computing it if it is not stored.
func (w *workspace[F]) kernelRow(t *tiles[F], i int) []F {
	if w.filled {
		return w.kernel[i*w.stride:][:w.cols]
	}
	row := grow(&t.rows, w.stride)[:w.cols]
	w.computeRow(t, row, i)
	return row
}

func (w *workspace[F]) Flows(dst []float64, first int, u, v []float64) error {
	if w.cost == nil {
		return errNoKernel
	}
	parts := w.team.split(len(dst)/w.cols, w.cols)
	w.team.run(parts.chunks, func(worker, chunk int) {
		for n, end := parts.span(chunk); n < end; n++ {
			kernel, scaling := w.kernelRow(w.tiles[worker], first+n), u[first+n]
			row, v := dst[n*w.cols:][:len(kernel)], v[:len(kernel)]
			for j, k := range kernel {
				row[j] = scaling * float64(k) * v[j]
			}
		}
	})
	return nil
}

func (w *workspace[F]) Blend(keep float64, u, v []float64) (err error) {
	if w.cost == nil {
		return errNoKernel
	}
	if w.blend == nil {
		if w.blend, err = allocate[float64](&w.own, w.rows, w.cols); err != nil {
			return err
		}
	}
	w.eachChunk(func(t *tiles[F], _, first, end int) {
		for i := first; i < end; i++ {
			kernel, scaling := w.kernelRow(t, i), u[i]
			row, v := w.blend[i*w.cols:][:len(kernel)], v[:len(kernel)]
			for j, k := range kernel {
				row[j] = keep*row[j] + scaling*float64(k)*v[j]
			}
		}
	})
	return nil
}

func (w *workspace[F]) AdoptBlend() (float64, error) {
	if w.blend == nil {
		return 0, errors.New("simd: AdoptBlend before Blend")
	}
	w.keep, w.factors = true, nil
	if err := w.prepare(); err != nil {
		return 0, err
	}
	w.filled = true
	return w.sumChunks(1, func(t *tiles[F], sums []float64, first, end int) {
		for i := first; i < end; i++ {
			row := w.blend[i*w.cols:][:w.cols]
			w.convert(w.kernel[i*w.stride:][:w.cols], row)
			for from, n := range t.across(w.cols) {
				w.cost.load(t, w.dataRow(i), from, n)
				costs, scale := w.cost.eval(t, 0, t.buffer(costBuffer))
				for j, m := range row[from : from+n] {
					if m > 0 {
						sums[0] += m * (scale*float64(costs[j]) + math.Log(m))
					}
				}
			}
		}
	})[0], nil
}
