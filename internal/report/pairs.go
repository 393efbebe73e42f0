package report

import (
	"cmp"
	"context"
	"math"
	"slices"
)

const (
	// mostCells is how many pairs are read. A larger city is sampled by origin.
	mostCells = 32e6
	// mostDots is how many pairs a scatter shows one by one.
	mostDots = 1500
	// mostBlocks is the side of a heat map, and of a binned scatter.
	mostBlocks = 64
	fineBins   = 512
	worstCount = 15
)

// A pair has a flow and the reference it is judged against.
type pair struct {
	row, col        int
	flow, reference float64
}

func (p pair) gap() float64 { return math.Abs(p.flow - p.reference) }

// rowReader writes one row of flows and of their reference.
type rowReader func(flows, reference []float64, row int) error

// A pairSummary holds all that the figures need of two matrices, in bounded memory.
type pairSummary struct {
	rows, cols, rowsRead int
	// used counts the pairs that have a flow or a reference. dots holds the first mostDots of them.
	used  int
	dots  []pair
	worst []pair
	// density[f·fineBins+r] counts the pairs in bin f of flow and bin r of reference.
	// Bins are even in ln(1 + trips/unit).
	density        []int
	unit, binWidth float64
	// blocks sums the pairs over a grid of blockRows × blockCols.
	blocks               []pair
	blockRows, blockCols int
}

// summarisePairs reads at most about limit pairs. Neither matrix sums to more than total.
func summarisePairs(ctx context.Context, rows, cols int, total float64, limit int, read rowReader) (*pairSummary, error) {
	s := &pairSummary{
		rows: rows, cols: cols, rowsRead: min(rows, max(mostBlocks, limit/cols)),
		density: make([]int, fineBins*fineBins), blockRows: min(rows, mostBlocks), blockCols: min(cols, mostBlocks),
		// A matrix of shares needs a smaller unit than one trip.
		unit: min(1, math.Pow(10, math.Floor(math.Log10(total/float64(max(rows, cols)))))),
	}
	s.binWidth = math.Log1p(total/s.unit) / (fineBins - 1)
	s.blocks = make([]pair, s.blockRows*s.blockCols)
	flows, reference := make([]float64, cols), make([]float64, cols)
	for n := range s.rowsRead {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		row := n * rows / s.rowsRead
		if err := read(flows, reference, row); err != nil {
			return nil, err
		}
		blocks := s.blocks[n*s.blockRows/s.rowsRead*s.blockCols:][:s.blockCols]
		for b := range blocks {
			for col, end := b*cols/s.blockCols, (b+1)*cols/s.blockCols; col < end; col++ {
				s.add(pair{row, col, flows[col], reference[col]}, &blocks[b])
			}
		}
	}
	return s, nil
}

func (s *pairSummary) add(p pair, block *pair) {
	if p.flow == 0 && p.reference == 0 {
		return
	}
	block.flow += p.flow
	block.reference += p.reference
	s.density[s.bin(p.flow)*fineBins+s.bin(p.reference)]++
	if s.used++; s.used <= mostDots {
		s.dots = append(s.dots, p)
	}
	if len(s.worst) < worstCount || p.gap() > s.worst[worstCount-1].gap() {
		s.worst = append(s.worst, p)
		slices.SortStableFunc(s.worst, func(a, b pair) int { return cmp.Compare(b.gap(), a.gap()) })
		s.worst = s.worst[:min(len(s.worst), worstCount)]
	}
}

func (s *pairSummary) bin(trips float64) int {
	if trips < s.binWidth*s.unit { // most pairs of a large city, so it pays to skip the logarithm
		return 0
	}
	return min(int(math.Log(1+trips/s.unit)/s.binWidth), fineBins-1)
}

// coarseDensity merges the bins in use into at most mostBlocks a side, indexed by flow and reference.
func (s *pairSummary) coarseDensity() (edges []float64, counts [][]int) {
	var last int
	for k, count := range s.density {
		if count > 0 {
			last = max(last, k/fineBins, k%fineBins)
		}
	}
	merged := last/mostBlocks + 1
	side := last/merged + 1
	for b := range side + 1 {
		edges = append(edges, s.unit*math.Expm1(float64(b*merged)*s.binWidth))
	}
	for range side {
		counts = append(counts, make([]int, side))
	}
	for k, count := range s.density {
		if count > 0 {
			counts[k/fineBins/merged][k%fineBins/merged] += count
		}
	}
	return edges, counts
}
