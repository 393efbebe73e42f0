package exchange

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

// rates keeps the rates of all swaps, at O(rows + cols) work a move.
//
// With H = √P for the balanced flows P, a swap's rate is H[k][q]/H[k][m] ·
// H[p][m]/H[p][q] over N, as the potentials in P cancel. Unlike exp(−T/2), H is
// of moderate size wherever residents are found, however steep the cost.
type rates struct {
	rows, cols int
	// counts[m][k] residents work in m and live in k. weights is counts over H.
	counts, weights [][]float64
	// rootByHome[k][m] and rootByWork[m][k] are both H[k][m].
	rootByHome, rootByWork [][]float64
	// pull[m·cols+q] is Σₖ counts[m][k]·H[k][q]/H[k][m], and zero for q = m. Workers of
	// m and q swap at the rate of the product of their two pulls, over N.
	pull []runningSum
	// activity[m] sums those products over q.
	activity []runningSum
}

// A runningSum is a sum of positive terms that come and go. Taking away a large
// term leaves its rounding error behind, so the sum remembers its peak.
type runningSum struct{ value, peak float64 }

func exactly(value float64) runningSum { return runningSum{value, value} }

// add reports whether the sum is still accurate.
func (s *runningSum) add(change float64) bool {
	const lostBits = 1 << 16
	if s.value += change; s.value > s.peak {
		s.peak = s.value
	}
	return s.value*lostBits >= s.peak
}

func table(rows, cols int) [][]float64 {
	cells, t := make([]float64, rows*cols), make([][]float64, rows)
	for i := range t {
		t[i] = cells[i*cols : (i+1)*cols]
	}
	return t
}

func newRates(start, flows *kernels.Dense[float64]) *rates {
	rows, cols := start.Dims()
	r := &rates{
		rows: rows, cols: cols, counts: table(cols, rows), weights: table(cols, rows),
		rootByHome: table(rows, cols), rootByWork: table(cols, rows),
		pull: make([]runningSum, cols*cols), activity: make([]runningSum, cols),
	}
	for k := range rows {
		for m := range cols {
			root := math.Sqrt(flows.At(k, m))
			r.rootByHome[k][m], r.rootByWork[m][k] = root, root
			r.addResidents(m, k, start.At(k, m))
		}
	}
	r.recount()
	return r
}

func (r *rates) addResidents(m, k int, change float64) {
	r.counts[m][k] += change
	if r.weights[m][k] = 0; r.counts[m][k] > 0 {
		r.weights[m][k] = r.counts[m][k] / r.rootByWork[m][k]
	}
}

// matrix returns the counts by origin and destination.
func (r *rates) matrix() *kernels.Dense[float64] {
	counts := kernels.NewDense[float64](r.rows, r.cols)
	for m, homes := range r.counts {
		for k, count := range homes {
			counts.Values[k*r.cols+m] = count
		}
	}
	return counts
}

// recount computes every sum afresh.
func (r *rates) recount() {
	for m := range r.cols {
		for q := range r.cols {
			if q != m {
				r.recountPull(m, q)
			}
		}
	}
	for m := range r.cols {
		r.recountActivity(m)
	}
}

func (r *rates) recountPull(m, q int) {
	r.pull[m*r.cols+q] = exactly(floats.Dot(r.weights[m], r.rootByWork[q]))
}

func (r *rates) recountActivity(m int) {
	var sum float64
	for q := range r.cols {
		sum += r.between(m, q)
	}
	r.activity[m] = exactly(sum)
}

func (r *rates) between(m, q int) float64 { return r.pull[m*r.cols+q].value * r.pull[q*r.cols+m].value }

// move changes the home of one worker of zone m.
func (r *rates) move(m, from, to int) {
	r.addResidents(m, from, -1)
	r.addResidents(m, to, 1)
	left, joined := r.rootByHome[from], r.rootByHome[to]
	perLeft, perJoined := 1/left[m], 1/joined[m]
	pulls := r.pull[m*r.cols : (m+1)*r.cols]
	var activity float64
	for q := range pulls {
		if q == m {
			continue
		}
		pull, back := &pulls[q], r.pull[q*r.cols+m].value
		before := pull.value
		if !pull.add(joined[q]*perJoined - left[q]*perLeft) {
			r.recountPull(m, q)
		}
		activity += pull.value * back
		if !r.activity[q].add((pull.value - before) * back) {
			r.recountActivity(q)
		}
	}
	r.activity[m] = exactly(activity)
}

// total is 2N times the rate of all swaps between different workplaces.
func (r *rates) total() (sum float64) {
	for _, activity := range r.activity {
		sum += activity.value
	}
	return sum
}

func (r *rates) drawWorkplaces(random *rand.Rand, total float64) (m, q int) {
	m = pick(random.Float64()*total, r.cols, func(m int) float64 { return r.activity[m].value })
	return m, pick(random.Float64()*r.activity[m].value, r.cols, func(q int) float64 { return r.between(m, q) })
}

// drawHome draws the home of the worker of m who swaps with a worker of q.
func (r *rates) drawHome(random *rand.Rand, m, q int) int {
	weights, roots := r.weights[m], r.rootByWork[q]
	return pick(random.Float64()*r.pull[m*r.cols+q].value, r.rows, func(k int) float64 { return weights[k] * roots[k] })
}

// pick returns the index at which the weights add up to more than target. If
// rounding leaves them short, it is the last whose weight is positive.
func pick(target float64, n int, weight func(int) float64) (last int) {
	for k := 0; k < n && target >= 0; k++ {
		if w := weight(k); w > 0 {
			last, target = k, target-w
		}
	}
	return last
}
