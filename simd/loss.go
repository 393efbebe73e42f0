package simd

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

// flowTile loads a program from withCost, and returns the same tile of the flows.
func (w *workspace[F]) flowTile(t *tiles[F], p *program[F], at tile, u []float64, v []F) []F {
	kernel := w.loadTile(t, p, at)
	flows := t.buffer(flowBuffer)
	w.product(flows, kernel, v[at.from:], t.zeros(), F(u[at.i]))
	return flows
}

func (w *workspace[F]) observedTile(t *tiles[F], at tile) []F {
	return w.observed(w.dataRow(at.i), at.from, t.buffer(observedBuffer))
}

// sumChunks runs work on each chunk with n sums of its own, and adds those up in a fixed order.
func (w *workspace[F]) sumChunks(n int, work func(t *tiles[F], sums []float64, first, end int)) []float64 {
	spacing := n + cacheLine/8
	sums := make([]float64, w.parts.chunks*spacing)
	w.eachChunk(func(t *tiles[F], chunk, first, end int) { work(t, sums[chunk*spacing:][:n], first, end) })
	for chunk := 1; chunk < w.parts.chunks; chunk++ {
		floats.Add(sums[:n], sums[chunk*spacing:][:n])
	}
	return sums[:n:n]
}

func (w *workspace[F]) Loss(u, v []float64) (kernels.Loss, error) {
	p, err := w.withCost()
	if err != nil {
		return kernels.Loss{}, err
	}
	scalings := w.vector(0, v)
	sums := w.sumChunks(4, func(t *tiles[F], sums []float64, first, end int) {
		t.sums = laneSums{}
		for at := range w.tilesOf(t, first, end) {
			flows := w.flowTile(t, p, at, u, scalings)
			observed, before := w.observedTile(t, at), t.sums[1]
			w.loss(&t.sums, flows, observed)
			if !isFinite(total(&t.sums[1])) {
				t.sums[1] = before
				sums[1] += w.underflowedDeviance(t, flows, observed, at, u, v)
			}
		}
		for k := range sums {
			sums[k] += total(&t.sums[k])
		}
	})
	return kernels.Loss{SquaredError: sums[0], Deviance: 2 * sums[1], Common: sums[2], Pearson: sums[3]}, nil
}

// underflowedDeviance is half a tile's deviance, with ln P from the exponent where P is too small.
func (w *workspace[F]) underflowedDeviance(t *tiles[F], flows, observed []F, at tile, u, v []float64) (sum float64) {
	exponents := t.buffer(weightedBuffer)
	w.exponentTile(t, exponents, at.i, at.from)
	for j, d := range observed {
		if sum += float64(flows[j] - d); d == 0 {
			continue
		}
		logRatio := math.Log(float64(d / flows[j]))
		if math.IsInf(logRatio, 0) {
			logRatio = math.Log(float64(d)) - logOfSum(float64(exponents[j]), u[at.i]*v[at.from+j])
		}
		sum += float64(d) * logRatio
	}
	return sum
}

func (w *workspace[F]) Histogram(modelled, observed, u, v []float64, bins kernels.Bins) error {
	p, err := w.withCost(kernels.Expr{Terms: []kernels.Term{{Coef: 1, Factors: []kernels.Plane{{Attribute: bins.Attribute}}}}})
	if err != nil {
		return err
	}
	scalings, finder := w.vector(0, v), newBinFinder[F](bins.Edges)
	sums := w.sumChunks(2*len(modelled), func(t *tiles[F], sums []float64, first, end int) {
		for at := range w.tilesOf(t, first, end) {
			flows := w.flowTile(t, p, at, u, scalings)
			values, _ := p.eval(t, 1, nil)
			trips := w.observedTile(t, at)
			for j, x := range values {
				if isFinite(x) {
					pair := sums[2*finder.find(x):][:2]
					pair[0] += float64(flows[j])
					pair[1] += float64(trips[j])
				}
			}
		}
	})
	for bin := range modelled {
		modelled[bin], observed[bin] = sums[2*bin], sums[2*bin+1]
	}
	return nil
}
