package cuda

import "github.com/odfit/odfit/cuda/internal/driver"

// These match the constants in device/.
const (
	lanes         = 32
	warps         = 4
	blockThreads  = warps * lanes
	packBytes     = 16
	groupSize     = 4
	storedRows    = 4
	fusedWarps    = 16
	fusedPacks    = 10
	histogramBins = 16
	batchZones    = 512
)

const doubleSize = 8

func ceilDiv(n, d int) int { return (n + d - 1) / d }
func roundUp(n, d int) int { return ceilDiv(n, d) * d }

// A shape decides how a matrix is divided among blocks. That never depends on
// the device, so every GPU adds in the same order.
type shape struct {
	rows, cols int
	// pitch is the length of a padded row, which starts on a 128-byte line.
	pitch    int
	realSize int
}

func newShape(rows, cols, realSize int) shape {
	return shape{rows, cols, roundUp(cols, lanes), realSize}
}

func (s shape) cells() int       { return s.rows * s.pitch }
func (s shape) matrixBytes() int { return s.cells() * s.realSize }

// strips is the number of warp-wide loads in a row.
func (s shape) strips() int { return ceilDiv(s.pitch*s.realSize, lanes*packBytes) }

func blocks(count, threads int) driver.Grid {
	return driver.Grid{X: count, Y: 1, Z: 1, Threads: threads}
}

// byRows gives each warp some whole rows.
func (s shape) byRows(rowsPerWarp int) driver.Grid {
	return blocks(ceilDiv(s.rows, warps*rowsPerWarp), blockThreads)
}

// tiles gives each block one strip of a chunk of rows. There are enough blocks
// to fill a large GPU several times, and few enough that their sums are small.
func (s shape) tiles() (grid driver.Grid, chunk word) {
	const wantedBlocks, fewestRows = 2048, 64
	rows := max(fewestRows, roundUp(ceilDiv(s.rows, ceilDiv(wantedBlocks, s.strips())), warps*storedRows))
	return driver.Grid{X: s.strips(), Y: ceilDiv(s.rows, rows), Z: 1, Threads: blockThreads}, word(rows)
}

// fused gives each block a chunk of whole rows, if a row fits in its registers.
func (s shape) fused() (grid driver.Grid, chunk word, fits bool) {
	// Longer chunks would cost float32 column sums their accuracy.
	const wantedBlocks, fewestRows, mostRows = 512, 8, 16
	rows := min(max(ceilDiv(s.rows, wantedBlocks), fewestRows), mostRows)
	blockWarps := ceilDiv(s.strips(), fusedPacks)
	return blocks(ceilDiv(s.rows, rows), blockWarps*lanes), word(rows), blockWarps <= fusedWarps
}
