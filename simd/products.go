package simd

import "github.com/odfit/odfit/kernels"

// A productPass is the shape that all matrix–vector passes share: dot each row
// of K with some vectors, turn each dot into a weight, and add the weighted rows
// into column sums while they are still in cache.
type productPass struct {
	// vs and rows are nil to skip the dots, and cols is nil to skip the column sums.
	vs, rows, cols [][]float64
	weight         func(i int, dot float64) float64
}

func (w *workspace[F]) MulVec(dst, v []float64) error {
	return w.runProducts(productPass{vs: [][]float64{v}, rows: [][]float64{dst}})
}

func (w *workspace[F]) MulVecTrans(dst, u []float64) error {
	return w.runProducts(productPass{cols: [][]float64{dst}, weight: func(i int, _ float64) float64 { return u[i] }})
}

func (w *workspace[F]) Step(rowSums, colSums, v, totals []float64) error {
	return w.runProducts(productPass{[][]float64{v}, [][]float64{rowSums}, [][]float64{colSums}, func(i int, sum float64) float64 {
		if sum > 0 {
			return totals[i] / sum
		}
		return 0
	}})
}

func (w *workspace[F]) Normal(rows, cols, vs [][]float64, weights []float64) error {
	return w.runProducts(productPass{vs, rows, cols, func(i int, dot float64) float64 { return weights[i] * dot }})
}

func (w *workspace[F]) runProducts(pass productPass) error {
	if err := w.prepare(); err != nil {
		return err
	}
	if w.factors != nil {
		w.symmetricProducts(pass)
		return nil
	}
	byPairs := (w.keep || w.filled) && len(pass.vs) == 1 && len(pass.cols) == 1 && w.cols*sizeOf[F]() >= longRow
	if byPairs {
		if err := w.fill(); err != nil {
			return err
		}
	}
	vs := make([][]F, len(pass.vs))
	for k, v := range pass.vs {
		vs[k] = w.vector(k, v)
	}
	w.eachChunk(func(t *tiles[F], chunk, first, end int) {
		c := productChunk[F]{workspace: w, pass: &pass, t: t, vs: vs, sums: w.columns.begin(chunk, len(pass.cols), w.cols)}
		if byPairs {
			c.runPairs(first, end)
		} else {
			c.run(first, end)
		}
		for _, sum := range c.sums {
			sum.settle(w.routines)
		}
	})
	w.filled = w.filled || w.keep
	for k, dst := range pass.cols {
		w.columns.gather(dst, w.parts.chunks, k)
	}
	return nil
}

// A productChunk is one thread's share of a productPass.
type productChunk[F kernels.Float] struct {
	*workspace[F]
	pass *productPass
	t    *tiles[F]
	vs   [][]F
	sums []*columnSum[F]
	// pending is a block that is yet to be added to the first column sum, with the weights in t.u.
	pending []F
}

func (c *productChunk[F]) run(first, end int) {
	for i := first; i < end; i += blockRows {
		block := c.blockAt(i)
		c.t.sums = laneSums{}
		c.firstDots(block, i)
		// Later vectors go first, so that t.u is left holding the weights of the pending block.
		firstDots := c.dots()
		for k := 1; k < len(c.vs); k++ {
			c.t.sums = laneSums{}
			c.dot4(&c.t.sums, c.vs[k], block, c.stride)
			c.weighBlock(k, i, c.dots())
			c.addBlock(k, block)
		}
		if c.weighBlock(0, i, firstDots); len(c.sums) > 0 {
			c.pending = block
		}
	}
	c.finishPending()
}

// longRow is the size in bytes from which two blocks crowd the second-level cache.
const longRow = 32 << 10

// runPairs is run for a stored K with long rows. It takes one row from each half
// of the chunk at a time, so that memory sees two unbroken streams.
func (c *productChunk[F]) runPairs(first, end int) {
	sum, half := c.sums[0], (end-first+1)/2
	done := c.blockAt(first)
	c.t.u = [blockRows]F{}
	for i := first; i < first+half; i++ {
		c.t.sums[0], c.t.sums[1] = [8]float64{}, [8]float64{}
		c.step2(&c.t.sums, c.vs[0], c.blockAt(i), half*c.stride, sum.recent, done, &c.t.u)
		sum.settlePart(c.routines, i%recentAddends)
		c.t.u[0], c.t.u[1] = c.weighRow(0, i, total(&c.t.sums[0])), c.weighRow(0, i+half, total(&c.t.sums[1]))
		done = c.blockAt(i)
	}
	c.step2(&c.t.sums, c.vs[0], done, half*c.stride, sum.recent, done, &c.t.u)
}

// blockAt returns where the block that starts at row i is, or is to be computed.
func (c *productChunk[F]) blockAt(i int) []F {
	if c.keep || c.filled {
		return c.kernel[i*c.stride:]
	}
	return grow(&c.t.rows, blockRows*c.stride)
}

// firstDots computes a block if it must, and dots it with the first vector.
// Where it can, it finishes the pending block in the same loop.
func (c *productChunk[F]) firstDots(block []F, i int) {
	fuse := c.pending != nil && len(c.vs) > 0
	costs, coef := c.cost.linear()
	switch {
	case fuse && c.filled:
		c.step4(&c.t.sums, c.vs[0], block, c.stride, c.sums[0].recent, c.pending, &c.t.u)
	case fuse && costs != nil && c.subset == nil && i+blockRows <= c.rows:
		c.t.x = [blockRows]F(c.x[i:])
		c.expStep4(&c.t.sums, c.vs[0], block, c.stride, c.sums[0].recent, c.pending, &c.t.u, costs.row(i), costs.stride, c.y, &c.t.x, exponentScale[F](coef))
	default:
		c.finishPending()
		c.computeBlock(block, i)
		if len(c.vs) > 0 {
			c.dot4(&c.t.sums, c.vs[0], block, c.stride)
		}
		return
	}
	c.sums[0].added(c.routines)
	c.pending = nil
}

func (c *productChunk[F]) computeBlock(block []F, first int) {
	if c.filled {
		return
	}
	for r := range blockRows {
		if row := block[r*c.stride:][:c.cols]; first+r < c.rows {
			c.computeRow(c.t, row, first+r)
		} else {
			clear(row)
		}
	}
}

func (c *productChunk[F]) dots() (dots [blockRows]float64) {
	for r := range dots {
		dots[r] = total(&c.t.sums[r])
	}
	return dots
}

// weighRow records a row's dot with vector k, and returns its weight.
func (c *productChunk[F]) weighRow(k, i int, dot float64) F {
	if i >= c.rows { // padding
		return 0
	}
	if len(c.vs) > 0 {
		c.pass.rows[k][i] = dot
	}
	if len(c.sums) == 0 {
		return 0
	}
	return F(c.pass.weight(i, dot))
}

func (c *productChunk[F]) weighBlock(k, first int, dots [blockRows]float64) {
	for r, dot := range dots {
		c.t.u[r] = c.weighRow(k, first+r, dot)
	}
}

func (c *productChunk[F]) addBlock(k int, block []F) {
	c.axpy4(c.sums[k].recent[:c.cols], block, &c.t.u, c.stride)
	c.sums[k].added(c.routines)
}

func (c *productChunk[F]) finishPending() {
	if c.pending != nil {
		c.addBlock(0, c.pending)
		c.pending = nil
	}
}
