package kernels

import (
	"encoding/binary"
	"math"
	"runtime"
	"sync"
	"unsafe"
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
	for len(row) > 0 {
		count := min(len(row), groupBytes/int(unsafe.Sizeof(row[0])))
		for _, x := range row[:count] {
			if x := float64(x); !(x >= t.minPositive && x <= t.max) {
				t.add(x, 1)
			}
		}
		// Nearly every cell lies between positive values already seen.
		if row = row[count:]; t.minPositive <= t.max {
			row = row[countWithin(row, F(t.minPositive), F(t.max)):]
		}
	}
	return t
}

const groupBytes = 32

// countWithin counts the leading cells, in whole groups, that lie between two
// positive numbers. Positive floats are ordered as their bits are, so it
// subtracts whole words and looks for a sign bit.
func countWithin[F Float](row []F, low, high F) int {
	size := int(unsafe.Sizeof(low))
	lows, highs, signs := math.Float64bits(float64(low)), math.Float64bits(float64(high)), uint64(1<<63)
	if size == 4 {
		const twice = 1<<32 + 1
		lows, highs, signs = uint64(math.Float32bits(float32(low)))*twice, uint64(math.Float32bits(float32(high)))*twice, 1<<31*twice
	}
	if len(row)*size < groupBytes {
		return 0
	}
	groups := unsafe.Slice((*[groupBytes]byte)(unsafe.Pointer(&row[0])), len(row)*size/groupBytes)
	for n := range groups {
		group, order := &groups[n], binary.NativeEndian
		a, b, c, d := order.Uint64(group[:]), order.Uint64(group[8:]), order.Uint64(group[16:]), order.Uint64(group[24:])
		if ((a-lows)|(highs-a)|(b-lows)|(highs-b)|(c-lows)|(highs-c)|(d-lows)|(highs-d))&signs != 0 {
			return n * groupBytes / size
		}
	}
	return len(groups) * groupBytes / size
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
