package support

import "iter"

// forcedCells yields the open cells that no rerouting of a full flow can use,
// or is nil. A cell can take flow exactly if it lies on a cycle of the residual
// graph, in which rows point to their open columns and columns to their senders.
func (n *network) forcedCells() iter.Seq2[int, int] {
	rows := len(n.open)
	component := strongComponents(rows+len(n.into), func(node int, visit func(int)) {
		if node < rows {
			for j := range n.open[node].common(n.activeCols) {
				visit(rows + j)
			}
			return
		}
		for _, a := range n.into[node-rows] {
			if a.amount > n.dust {
				visit(a.row)
			}
		}
	})
	// A zone too small to be told from rounding has no flow to go by, and keeps its cells.
	size := make([]int, len(component))
	for _, c := range component {
		size[c]++
	}
	forced := func(yield func(int, int) bool) {
		for i, open := range n.open {
			for j := range open.common(n.activeCols) {
				from, to := component[i], component[rows+j]
				if from != to && size[from] > 1 && size[to] > 1 && !yield(i, j) {
					return
				}
			}
		}
	}
	for range forced {
		return forced
	}
	return nil
}

// strongComponents labels nodes by Tarjan's algorithm. The graph is dense, so
// its edges are visited and never listed.
func strongComponents(nodes int, successors func(node int, visit func(int))) []int {
	order, low, component := make([]int, nodes), make([]int, nodes), make([]int, nodes)
	onStack := make([]bool, nodes)
	var stack []int
	visited := 0
	var explore func(int)
	explore = func(node int) {
		visited++
		order[node], low[node], onStack[node], stack = visited, visited, true, append(stack, node)
		successors(node, func(next int) {
			if order[next] == 0 {
				explore(next)
				low[node] = min(low[node], low[next])
			} else if onStack[next] {
				low[node] = min(low[node], order[next])
			}
		})
		for low[node] == order[node] && onStack[node] {
			top := stack[len(stack)-1]
			component[top], onStack[top], stack = node, false, stack[:len(stack)-1]
		}
	}
	for node := range nodes {
		if order[node] == 0 {
			explore(node)
		}
	}
	return component
}
