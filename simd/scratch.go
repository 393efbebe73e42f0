package simd

import (
	"iter"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

// tileBytes is the size of one tile buffer.
const tileBytes = 4096

// The tile buffers.
const (
	zeroBuffer = iota
	partialBuffer
	costBuffer
	flowBuffer
	observedBuffer
	weightedBuffer
	slotBuffers // one for each slot, from here on
)

// tiles is one thread's scratch space.
type tiles[F kernels.Float] struct {
	// width is the most cells in a tile, and n those in the loaded one.
	width, n int
	buffers  [][]F
	slots    [][]F
	// blocks holds a few tiles side by side, and rows a block of whole rows.
	blocks, rows []F

	// Routines take these by pointer, so on the stack they would escape to the heap.
	sums  laneSums
	x, u  [blockRows]F
	lanes [maxLanes]F
	_     [cacheLine]byte
}

func (t *tiles[F]) buffer(k int) []F {
	for len(t.buffers) <= k {
		t.buffers = append(t.buffers, aligned[F](t.width))
	}
	return t.buffers[k][:t.n]
}

func (t *tiles[F]) zeros() []F { return t.buffer(zeroBuffer) }

// stride separates the tiles of blocks. The extra vector keeps them out of each other's cache sets.
func (t *tiles[F]) stride() int { return padded(t.width) + maxLanes }

// grow returns space for at least n elements. Its contents are stale if it was large enough.
func grow[F kernels.Float](space *[]F, n int) []F {
	if len(*space) < n {
		*space = aligned[F](n)
	}
	return *space
}

// across yields the first column and the length of each tile of a row.
func (t *tiles[F]) across(cols int) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for from := 0; from < cols && yield(from, min(t.width, cols-from)); from += t.width {
		}
	}
}

// total adds up the lanes of one sum.
func total(lanes *[8]float64) float64 {
	return ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) + ((lanes[4] + lanes[5]) + (lanes[6] + lanes[7]))
}

// recentAddends is how many addends a column sum takes in the working precision before they move to float64.
const recentAddends = 32

// A columnSum is one chunk's sum down the columns.
type columnSum[F kernels.Float] struct {
	recent  []F
	total   []float64
	addends int
	_       [cacheLine]byte
}

// added counts an addition to every element of recent.
func (c *columnSum[F]) added(r *routines[F]) {
	if c.addends++; c.addends == recentAddends && sizeOf[F]() < 8 {
		c.settle(r)
	}
}

// settlePart does the work of added a slice at a time, each short enough to
// hide behind the reads that are in flight. part must cycle through recentAddends values.
func (c *columnSum[F]) settlePart(r *routines[F], part int) {
	if sizeOf[F]() < 8 {
		from, to := padded(len(c.recent)*part/recentAddends), padded(len(c.recent)*(part+1)/recentAddends)
		r.drain(c.total[from:to], c.recent[from:to])
	}
}

func (c *columnSum[F]) settle(r *routines[F]) {
	r.drain(c.total, c.recent)
	c.addends = 0
}

// columnSums holds, for each chunk, the sums for each of several outputs.
type columnSums[F kernels.Float] [][]*columnSum[F]

func (s *columnSums[F]) reserve(chunks int) {
	for len(*s) < chunks {
		*s = append(*s, nil)
	}
}

// begin returns a chunk's sums, zeroed.
func (s columnSums[F]) begin(chunk, count, cols int) []*columnSum[F] {
	for len(s[chunk]) < count {
		s[chunk] = append(s[chunk], &columnSum[F]{recent: aligned[F](padded(cols)), total: aligned[float64](padded(cols))})
	}
	for _, sum := range s[chunk][:count] {
		clear(sum.total)
	}
	return s[chunk][:count]
}

// gather adds up the settled chunks of one output, in a fixed order.
func (s columnSums[F]) gather(dst []float64, chunks, output int) {
	copy(dst, s[0][output].total)
	for _, sums := range s[1:chunks] {
		floats.Add(dst, sums[output].total[:len(dst)])
	}
}
