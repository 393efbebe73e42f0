package support

import (
	"iter"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
)

type bitset []uint64

func (b bitset) has(k int) bool { return b[k/64]>>(k%64)&1 != 0 }
func (b bitset) remove(k int)   { b[k/64] &^= 1 << (k % 64) }

// common yields the members of both sets. The loop may remove the member it is given.
func (b bitset) common(other bitset) iter.Seq[int] {
	return func(yield func(int) bool) {
		for w := range b {
			for word := b[w] & other[w]; word != 0; word &= word - 1 {
				if !yield(w*64 + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// An arc is a flow into some column.
type arc struct {
	row    int
	amount float64
}

// A network sends row totals to column totals through open cells of unlimited capacity.
type network struct {
	rowTotals, colTotals []float64
	activeCols           bitset
	open                 []bitset
	into                 [][]arc
	unsent, unfilled     []float64
	// dust is an amount that only rounding can have left.
	dust float64
}

func newNetwork(rowTotals, colTotals []float64, closedIn func([]int, int) []int) *network {
	n := &network{
		rowTotals: rowTotals, colTotals: colTotals, unsent: slices.Clone(rowTotals), unfilled: slices.Clone(colTotals),
		activeCols: make(bitset, (len(colTotals)+63)/64), open: make([]bitset, len(rowTotals)), into: make([][]arc, len(colTotals)),
		dust: 1e-14 * floats.Sum(rowTotals),
	}
	for j, total := range colTotals {
		if total > 0 {
			n.activeCols[j/64] |= 1 << (j % 64)
		}
	}
	var closed []int
	for i, total := range rowTotals {
		if n.open[i] = slices.Clone(n.activeCols); total == 0 {
			clear(n.open[i])
			continue
		}
		closed = closedIn(closed[:0], i)
		for _, j := range closed {
			n.open[i].remove(j)
		}
	}
	return n
}

// cell returns the flow from row i to column j, for reading or changing.
func (n *network) cell(i, j int) *float64 {
	k := slices.IndexFunc(n.into[j], func(a arc) bool { return a.row == i })
	if k < 0 {
		k, n.into[j] = len(n.into[j]), append(n.into[j], arc{row: i})
	}
	return &n.into[j][k].amount
}

func (n *network) maximiseFlow() {
	hungry := slices.Clone(n.activeCols)
	for i, open := range n.open {
		for j := range open.common(hungry) {
			amount := min(n.unsent[i], n.unfilled[j])
			n.into[j] = append(n.into[j], arc{i, amount})
			n.unsent[i] -= amount
			if n.unfilled[j] -= amount; n.unfilled[j] > 0 {
				break
			}
			hungry.remove(j)
		}
	}
	for progress := true; progress; {
		progress = false
		tree := n.search(n.overDust(n.unsent))
		for _, j := range tree.cols {
			progress = n.augment(tree, j) || progress
		}
	}
}

func (n *network) overDust(amounts []float64) (indices []int) {
	for k, amount := range amounts {
		if amount > n.dust {
			indices = append(indices, k)
		}
	}
	return indices
}

// A searchTree holds the shortest ways to move flow out of some rows.
type searchTree struct {
	rows, cols []int // in the order reached
	// rowBefore gives each column's predecessor, and colBefore each row's, or −1 at a root.
	rowBefore, colBefore []int
}

func (n *network) search(roots []int) searchTree {
	const unreached = -2
	tree := searchTree{rows: roots, rowBefore: make([]int, len(n.into)), colBefore: slices.Repeat([]int{unreached}, len(n.open))}
	for _, i := range roots {
		tree.colBefore[i] = -1
	}
	fresh := slices.Clone(n.activeCols)
	for next := 0; next < len(tree.rows); next++ {
		i := tree.rows[next]
		for j := range n.open[i].common(fresh) {
			fresh.remove(j)
			tree.rowBefore[j], tree.cols = i, append(tree.cols, j)
			for _, a := range n.into[j] {
				if a.amount > n.dust && tree.colBefore[a.row] == unreached {
					tree.colBefore[a.row], tree.rows = j, append(tree.rows, a.row)
				}
			}
		}
	}
	return tree
}

// augment sends what it can to a column along the tree, and reports whether that was anything.
func (n *network) augment(tree searchTree, target int) bool {
	amount, root := n.unfilled[target], tree.rowBefore[target]
	for ; amount > n.dust && tree.colBefore[root] >= 0; root = tree.rowBefore[tree.colBefore[root]] {
		amount = min(amount, *n.cell(root, tree.colBefore[root]))
	}
	if amount = min(amount, n.unsent[root]); amount <= n.dust {
		return false
	}
	n.unfilled[target] -= amount
	n.unsent[root] -= amount
	for j := target; j >= 0; {
		i := tree.rowBefore[j]
		*n.cell(i, j) += amount
		if j = tree.colBefore[i]; j >= 0 {
			*n.cell(i, j) -= amount
		}
	}
	return true
}

// shortfall returns the smaller of two explanations of a maximum flow that leaves trips over.
func (n *network) shortfall(tolerance float64) *Shortfall {
	var found []*Shortfall
	if i := floats.MaxIdx(n.unsent); n.unsent[i] > n.dust {
		tree := n.search([]int{i})
		if exceeds(n.rowTotals, tree.rows, n.colTotals, tree.cols, tolerance) {
			found = append(found, &Shortfall{tree.rows, tree.cols, true})
		}
	}
	if j := floats.MaxIdx(n.unfilled); n.unfilled[j] > n.dust {
		if rows, cols := n.searchBack(j); exceeds(n.colTotals, cols, n.rowTotals, rows, tolerance) {
			found = append(found, &Shortfall{rows, cols, false})
		}
	}
	if found == nil {
		return nil
	}
	best := slices.MinFunc(found, func(a, b *Shortfall) int { return len(a.Rows) + len(a.Cols) - len(b.Rows) - len(b.Cols) })
	slices.Sort(best.Rows)
	slices.Sort(best.Cols)
	return best
}

func exceeds(totals []float64, zones []int, otherTotals []float64, otherZones []int, tolerance float64) bool {
	var sum, otherSum float64
	for _, k := range zones {
		sum += totals[k]
	}
	for _, k := range otherZones {
		otherSum += otherTotals[k]
	}
	return sum-otherSum > tolerance*sum
}

// searchBack returns the rows and columns from which flow could be moved to a column.
func (n *network) searchBack(target int) (rows, cols []int) {
	sendsTo := make([][]int, len(n.open))
	for j, arcs := range n.into {
		for _, a := range arcs {
			if a.amount > n.dust {
				sendsTo[a.row] = append(sendsTo[a.row], j)
			}
		}
	}
	rowSeen, colSeen := make([]bool, len(n.open)), make([]bool, len(n.into))
	cols, colSeen[target] = []int{target}, true
	for next := 0; next < len(cols); next++ {
		for i, open := range n.open {
			if rowSeen[i] || !open.has(cols[next]) {
				continue
			}
			rows, rowSeen[i] = append(rows, i), true
			for _, j := range sendsTo[i] {
				if !colSeen[j] {
					cols, colSeen[j] = append(cols, j), true
				}
			}
		}
	}
	return rows, cols
}
