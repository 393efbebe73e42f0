package simd

const (
	// smallestShared is the fewest cells that repay another thread.
	smallestShared = 1 << 16
	// shortestChunk is the fewest rows that repay a chunk's own column sums.
	shortestChunk = 200
	// mostChunks bounds the memory of those sums, unless there are more threads than that.
	mostChunks = 64
)

// A split divides rows into chunks of whole blocks.
type split struct {
	chunks int
	starts []int // of each chunk, and then the end
}

// split deals the rows out in rounds, each of which gives the threads half of
// what is left. Long chunks keep the overhead low, and the short last ones keep
// a slow thread from holding the others up.
func (t *team) split(rows, cols int) split {
	threads := max(1, min(t.size, 1+rows*cols/smallestShared, rows/blockRows))
	starts := []int{0}
	for first := 0; first < rows; first = starts[len(starts)-1] {
		share := (rows - first + threads - 1) / threads
		if threads > 1 && share >= 2*shortestChunk && len(starts)+2*threads <= mostChunks {
			share /= 2
		}
		share = (share + blockRows - 1) / blockRows * blockRows
		for n := 1; n <= threads && starts[len(starts)-1] < rows; n++ {
			starts = append(starts, min(rows, first+n*share))
		}
	}
	return split{len(starts) - 1, starts}
}

func (s split) span(chunk int) (first, end int) { return s.starts[chunk], s.starts[chunk+1] }
