package kernels

import (
	"math"
	"runtime"
	"sync"
)

// Summary describes the values of an attribute.
type Summary struct {
	// Closed counts NaN and infinite cells. Zeros and Negatives count among the rest.
	Closed, Zeros, Negatives int
	// Min and Max bound the finite values; they are +Inf and −Inf if there are none.
	Min, Max float64
	// MinPositive is the smallest positive value, or +Inf.
	MinPositive float64
	// Floor is half the smallest positive value of each row. A row with none
	// takes half of MinPositive, or 1 if the whole attribute has none.
	Floor []float64
}

// tally summarises one row.
type tally struct {
	closed, zeros, negatives int
	min, max, minPositive    float64
}

func newTally() tally {
	return tally{min: math.Inf(1), max: math.Inf(-1), minPositive: math.Inf(1)}
}

func (t *tally) add(x float64, count int) {
	switch {
	case count == 0:
		return
	case math.IsNaN(x) || math.IsInf(x, 0):
		t.closed += count
		return
	case x == 0:
		t.zeros += count
	case x < 0:
		t.negatives += count
	default:
		t.minPositive = min(t.minPositive, x)
	}
	t.min, t.max = min(t.min, x), max(t.max, x)
}

func tallyRow[F Float](row []F) tally {
	t := newTally()
	low, high := F(math.Inf(1)), F(0)
	for _, x := range row {
		// Nearly every cell lies between positive values already seen.
		if x >= low && x <= high {
			continue
		}
		t.add(float64(x), 1)
		low, high = F(t.minPositive), F(t.max)
	}
	return t
}

func rowTallier(m Matrix) func(i int) tally {
	switch m := m.(type) {
	case *Dense[float32]:
		return func(i int) tally { return tallyRow(m.Values[i*m.Cols : (i+1)*m.Cols]) }
	case *Dense[float64]:
		return func(i int) tally { return tallyRow(m.Values[i*m.Cols : (i+1)*m.Cols]) }
	case *Distances:
		diameter := m.diameter()
		return func(i int) tally {
			t, zone := newTally(), m.Zone(i)
			t.add(m.Intrazonal[zone], 1)
			t.add(0, m.twins[zone])
			if !math.IsInf(m.nearest[zone], 1) {
				t.add(m.nearest[zone], 1)
				t.add(diameter, 1)
			}
			return t
		}
	default:
		_, cols := m.Dims()
		return func(i int) tally {
			row := make([]float64, cols)
			m.Row(row, i)
			return tallyRow(row)
		}
	}
}

func summarize(m Matrix) *Summary {
	rows, cols := m.Dims()
	tallies, tallyOf := make([]tally, rows), rowTallier(m)
	workers := min(runtime.GOMAXPROCS(0), 1+rows*cols>>18)
	var group sync.WaitGroup
	for w := range workers {
		group.Go(func() {
			for i := rows * w / workers; i < rows*(w+1)/workers; i++ {
				tallies[i] = tallyOf(i)
			}
		})
	}
	group.Wait()

	s := &Summary{Min: math.Inf(1), Max: math.Inf(-1), MinPositive: math.Inf(1), Floor: make([]float64, rows)}
	for _, t := range tallies {
		s.Closed, s.Zeros, s.Negatives = s.Closed+t.closed, s.Zeros+t.zeros, s.Negatives+t.negatives
		s.Min, s.Max, s.MinPositive = min(s.Min, t.min), max(s.Max, t.max), min(s.MinPositive, t.minPositive)
	}
	for i, t := range tallies {
		switch {
		case !math.IsInf(t.minPositive, 1):
			s.Floor[i] = t.minPositive / 2
		case !math.IsInf(s.MinPositive, 1):
			s.Floor[i] = s.MinPositive / 2
		default:
			s.Floor[i] = 1
		}
	}
	return s
}
