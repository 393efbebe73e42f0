// Package support decides whether row and column totals can be met on the open
// cells of a matrix, and which open cells they force to zero.
package support

import (
	"iter"

	"gonum.org/v1/gonum/floats"
)

// Sides says which totals must be met.
type Sides struct{ Rows, Cols bool }

// A Shortfall is a set of zones whose totals exceed those of all zones open to them.
type Shortfall struct {
	Rows, Cols []int
	// RowsExceed says which of the two sets has too much.
	RowsExceed bool
}

// Analysis has at most one field set. Neither is set if a matrix that is
// positive on every open cell meets the totals.
type Analysis struct {
	Shortfall *Shortfall
	// Forced yields the open cells that are zero in every matrix that meets the totals.
	Forced iter.Seq2[int, int]
}

// Analyse examines totals with equal sums. closedIn appends a row's closed
// columns to dst. A shortfall under the share tolerance of its zones' totals is ignored.
func Analyse(rowTotals, colTotals []float64, closedIn func(dst []int, row int) []int, sides Sides, tolerance float64) Analysis {
	shortfall, roomy := screen(rowTotals, colTotals, closedIn, sides)
	if shortfall != nil || roomy || !sides.Rows || !sides.Cols {
		return Analysis{Shortfall: shortfall}
	}
	n := newNetwork(rowTotals, colTotals, closedIn)
	n.maximiseFlow()
	if shortfall := n.shortfall(tolerance); shortfall != nil {
		return Analysis{Shortfall: shortfall}
	}
	return Analysis{Forced: n.forcedCells()}
}

// screen finds zones with no open cell, and reports whether so little is closed
// that the totals can surely be met. They fail only on a wholly closed block whose
// rows and columns hold all the trips between them, and a block's columns are
// all closed to any one of its rows.
func screen(rowTotals, colTotals []float64, closedIn func([]int, int) []int, sides Sides) (_ *Shortfall, roomy bool) {
	activeRows, activeCols := floats.Count(positive, rowTotals), floats.Count(positive, colTotals)
	closedTrips, closedRows := make([]float64, len(colTotals)), make([]int, len(colTotals))
	var mostClosed float64
	var closed, lonelyRows, lonelyCols []int
	for i, total := range rowTotals {
		if total == 0 {
			continue
		}
		trips, count := 0.0, 0
		closed = closedIn(closed[:0], i)
		for _, j := range closed {
			if colTotals[j] > 0 {
				trips, count = trips+colTotals[j], count+1
				closedTrips[j] += total
				closedRows[j]++
			}
		}
		if mostClosed = max(mostClosed, trips); count == activeCols {
			lonelyRows = append(lonelyRows, i)
		}
	}
	for j, count := range closedRows {
		if count == activeRows {
			lonelyCols = append(lonelyCols, j)
		}
	}
	switch {
	case sides.Rows && lonelyRows != nil:
		return &Shortfall{Rows: lonelyRows, RowsExceed: true}, false
	case sides.Cols && lonelyCols != nil:
		return &Shortfall{Cols: lonelyCols}, false
	}
	return nil, mostClosed+floats.Max(closedTrips) < floats.Sum(rowTotals)*(1-1e-9)
}

func positive(x float64) bool { return x > 0 }
