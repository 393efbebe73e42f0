package calibrate

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/odfit/odfit/kernels"
)

// split deals the observed trips out at random, and returns those outside a
// fold and those in it. Every fold makes the same draws, so the folds add up to the survey.
func (s FoldSettings) split(observed kernels.Matrix, fold int) (training, heldOut *kernels.Sparse) {
	rows, cols := observed.Dims()
	training, heldOut = &kernels.Sparse{Rows: rows, Cols: cols, RowStart: []int{0}}, &kernels.Sparse{Rows: rows, Cols: cols, RowStart: []int{0}}
	add := func(m *kernels.Sparse, j int, trips float64) {
		if trips > 0 {
			m.Col, m.Values = append(m.Col, int32(j)), append(m.Values, trips)
		}
	}
	random := rand.New(rand.NewPCG(s.Seed, uint64(s.Count)))
	for i := range rows {
		eachTrip(observed, i, func(j int, trips float64) {
			records := max(1, math.Round(trips/s.Weight))
			held := dealRecords(random, records, s.Count, fold)
			add(training, j, trips*(records-held)/records)
			add(heldOut, j, trips*held/records)
		})
		training.RowStart, heldOut.RowStart = append(training.RowStart, len(training.Col)), append(heldOut.RowStart, len(heldOut.Col))
	}
	return training, heldOut
}

// dealRecords gives each record to one of count folds, and returns how many went to the one named.
func dealRecords(random *rand.Rand, records float64, count, fold int) (held float64) {
	if records <= float64(20*count) {
		for range int(records) {
			if random.IntN(count) == fold {
				held++
			}
		}
		return held
	}
	for k := range count {
		drawn, chance := records, 1/float64(count-k)
		if records > 1e9 && chance < 1 { // beyond the binomial sampler's accuracy, and as good as normal
			drawn = math.Round(records*chance + random.NormFloat64()*math.Sqrt(records*chance*(1-chance)))
		} else if chance < 1 {
			drawn = distuv.Binomial{N: records, P: chance, Src: random}.Rand()
		}
		if records -= drawn; k == fold {
			held = drawn
		}
	}
	return held
}
