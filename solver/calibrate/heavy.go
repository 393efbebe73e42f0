package calibrate

import (
	"cmp"
	"math"
	"slices"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
)

// A heavyPair is one of the pairs with the most observed trips.
type heavyPair struct {
	i, j  int
	trips float64
}

// heavyPairs evaluate expressions at a few pairs, without a pass over the matrix.
type heavyPairs struct {
	pairs []heavyPair
	// data has one row. Its attributes are the model's, and then the same with their zeros floored.
	data *kernels.Data
}

func heaviestPairs(model *solver.Model, count int) heavyPairs {
	var pairs []heavyPair
	var lightest float64
	trim := func() {
		slices.SortFunc(pairs, func(a, b heavyPair) int { return cmp.Or(cmp.Compare(b.trips, a.trips), a.i-b.i, a.j-b.j) })
		pairs, lightest = pairs[:count], pairs[count-1].trips
	}
	rows, _ := model.Dims()
	for i := range rows {
		eachTrip(model.Problem().Observed, i, func(j int, trips float64) {
			if trips > lightest {
				if pairs = append(pairs, heavyPair{i, j, trips}); len(pairs) == 2*count {
					trim()
				}
			}
		})
	}
	if len(pairs) > count {
		trim()
	}
	h := heavyPairs{pairs, &kernels.Data{Rows: 1, Cols: len(pairs)}}
	for _, floored := range []bool{false, true} {
		for _, attribute := range model.Problem().Attributes {
			values := kernels.NewDense[float64](1, len(pairs))
			for n, pair := range pairs {
				if values.Values[n] = attribute.Values.At(pair.i, pair.j); floored && values.Values[n] == 0 {
					values.Values[n] = attribute.Summary().Floor[pair.i]
				}
			}
			h.data.Attributes = append(h.data.Attributes, &kernels.Attribute{Values: values})
		}
	}
	return h
}

func (h heavyPairs) eval(expr kernels.Expr) []float64 {
	expr = expr.Clone()
	// A floor belongs to a row of the whole matrix, so it has been applied already.
	unfloor := func(plane *kernels.Plane) {
		if plane.Transform == kernels.FlooredLog {
			*plane = kernels.Plane{Attribute: plane.Attribute + len(h.data.Attributes)/2, Transform: kernels.Log}
		}
	}
	for _, term := range expr.Terms {
		for n := range term.Powers {
			unfloor(&term.Powers[n].Plane)
		}
		for n := range term.Factors {
			unfloor(&term.Factors[n])
		}
	}
	values := make([]float64, len(h.pairs))
	expr.EvalRow(values, h.data, 0)
	return values
}

// flows returns the modelled trips of the pairs.
func (h heavyPairs) flows(s *search, r *solver.Result) ([]float64, error) {
	expr, err := s.evaluator.Cost(r.Cost)
	if err != nil {
		return nil, err
	}
	flows, level := h.eval(expr), s.evaluator.Level(expr)
	for n, pair := range h.pairs {
		flows[n] = math.Exp(r.Potentials.Row[pair.i] + r.Potentials.Col[pair.j] + level - flows[n])
	}
	return flows, nil
}
