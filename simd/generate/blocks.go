package main

// inFlight is how many bytes a kernel keeps requested from memory, over all its rows.
const inFlight = 3072

// rowDots returns the loop body that dots rows with v, and its flush.
func rowDots(m machine, rows int, row func(r int) vec) (body, flush func()) {
	v := m.stream("v")
	totals, flush := rowSums(m, rows)
	return func() {
		weights := m.load(v, 0)
		for r, total := range totals {
			m.accumulate(total, weights, row(r))
		}
	}, flush
}

// columnSums returns the loop body that adds the rows named done, weighted by u, to cols.
func columnSums(m machine, rows int) func() {
	cols, done, u := m.stream("cols"), m.block("done", "stride"), m.array("u", rows)
	return func() {
		// The rows are summed first, so that the long sum is rounded only once.
		sum := m.apply(multiply, u[0](), m.operand(done, 0))
		for r := 1; r < rows; r++ {
			m.accumulate(sum, u[r](), m.operand(done, r))
		}
		m.store(cols, 0, m.apply(add, sum, m.operand(cols, 0)))
	}
}

// fromMemory returns a function that gives operands from rows which are not yet in cache.
func fromMemory(m machine, rows int) func(r int) vec {
	block := m.block("rows", "stride")
	return func(r int) vec {
		m.prefetch(block, r, inFlight/rows)
		return m.operand(block, r)
	}
}

func dot4(m machine) {
	dots, flush := rowDots(m, blockRows, fromMemory(m, blockRows))
	m.loop("v", true, dots, flush)
}

func axpy4(m machine) { m.loop("cols", true, columnSums(m, blockRows), nil) }

// step adds the last rows to the column sums, from cache, while it reads the
// next from memory. Doing the two in turn would leave the memory idle half the time.
func step(rows int) func(machine) {
	return func(m machine) {
		dots, flush := rowDots(m, rows, fromMemory(m, rows))
		sumColumns := columnSums(m, rows)
		// The store comes last: a load after it, from the same place in another page, would wait for it.
		m.loop("v", true, func() { dots(); sumColumns() }, flush)
	}
}

func expStep4(m machine) {
	rows, t, ys := m.block("rows", "stride"), m.block("t", "tStride"), m.stream("y")
	scale, exp2, x := m.scalar("scale"), kernelExp2(m), m.array("x", blockRows)
	sumColumns := columnSums(m, blockRows)
	var y vec
	dots, flush := rowDots(m, blockRows, func(r int) vec {
		if r == 0 { // after v and y are loaded, and before rows overwrites done
			y = m.load(ys, 0)
			sumColumns()
		}
		m.prefetch(t, r, inFlight/blockRows)
		k := m.live(exp2(exponentOf(m, m.load(t, r), y, scale(), x[r]())))
		m.store(rows, r, k)
		return k
	})
	m.loop("v", true, dots, flush)
}
