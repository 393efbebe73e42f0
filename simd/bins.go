package simd

import (
	"sort"

	"github.com/odfit/odfit/kernels"
)

// A binFinder finds bins through an even grid of guesses. A binary search would
// mispredict a branch at every level.
type binFinder[F kernels.Float] struct {
	edges       []F
	low, factor float64
	guesses     []int32
}

func newBinFinder[F kernels.Float](edges []float64) *binFinder[F] {
	b := &binFinder[F]{edges: make([]F, len(edges)), guesses: make([]int32, 1+min(32*len(edges), max(4096, 2*len(edges))))}
	narrow(b.edges, edges)
	if len(edges) > 1 {
		b.low, b.factor = edges[0], float64(len(b.guesses)-1)/(edges[len(edges)-1]-edges[0])
		for g := range b.guesses {
			b.guesses[g] = int32(sort.SearchFloat64s(edges, b.low+(float64(g)+0.5)/b.factor))
		}
	}
	return b
}

// find returns the bin of a finite x.
func (b *binFinder[F]) find(x F) int {
	g := 0
	if position := (float64(x) - b.low) * b.factor; position >= float64(len(b.guesses)) {
		g = len(b.guesses) - 1
	} else if position > 0 {
		g = int(position)
	}
	bin := int(b.guesses[g])
	for bin < len(b.edges) && x >= b.edges[bin] {
		bin++
	}
	for bin > 0 && x < b.edges[bin-1] {
		bin--
	}
	return bin
}
