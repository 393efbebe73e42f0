package cuda

import (
	"math"

	"github.com/odfit/odfit/cuda/internal/driver"
)

func (w *workspace) Flows(dst []float64, first int, u, v []float64) error {
	// These bound the device's buffer and the height of the grid.
	const mostCells, mostRows = 1 << 20, 1 << 16
	return w.onKernel(func(q *queue) {
		count := len(dst) / w.cols
		if first < 0 || first+count > w.rows || len(u) != w.rows {
			q.reject("flows of %d rows from row %d, with %d scalings, in a matrix of %d rows", count, first, len(u), w.rows)
			return
		}
		var problem, us, vs word
		w.send(q, func(p *packet) {
			problem, us, vs = p.problem(w.source()), p.vectors(doubleSize, count, count, u[first:first+count]), p.columnDoubles(v)
		})
		step := min(ceilDiv(mostCells, w.cols), mostRows)
		for done := 0; done < count; done += step {
			rows := min(step, count-done)
			out := q.reserve(&w.results, rows*w.cols*doubleSize)
			grid := driver.Grid{X: w.strips(), Y: ceilDiv(rows, warps), Z: 1, Threads: blockThreads}
			q.launch("flows", grid, problem, word(first+done), word(rows), us+word(done*doubleSize), vs, out)
			q.download(dst[done*w.cols:(done+rows)*w.cols], out)
		}
	})
}

func (w *workspace) Blend(keep float64, u, v []float64) error {
	return w.onKernel(func(q *queue) {
		if w.blended.address == 0 {
			q.reserve(&w.blended, w.cells()*doubleSize)
			q.zero(w.blended)
		}
		var in flowInputs
		w.send(q, func(p *packet) { in = p.flows(w.source(), u, v) })
		grid, chunk := w.tiles()
		q.launch("blend", grid, in.problem, chunk, in.u, in.v, math.Float64bits(keep), w.blended.address)
		q.wait()
	})
}

func (w *workspace) AdoptBlend() (objective float64, err error) {
	err = w.do(func(q *queue) {
		if w.blended.address == 0 {
			q.reject("AdoptBlend came before Blend")
		}
		q.reserve(&w.kernel, w.matrixBytes())
		var problem word
		w.send(q, func(p *packet) { problem = p.problem(withKernel | withCost) })
		if objective = w.totals(q, "adopt_blend", 1, problem, w.blended.address)[0]; q.err == nil {
			w.state = stored
		}
	})
	return objective, err
}
