package calibrate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
)

// A sandwich is the covariance of a least-squares fit, whatever the variance of each pair.
//
// A few large flows dominate least squares. The fit bends toward them and hides
// their errors, and a variance made of so few residuals is itself uncertain. So
// their residuals are corrected for leverage (HC2), and set the degrees of freedom.
type sandwich struct {
	covariance *mat.Dense
	// influences holds the move of the coordinates for an error of √P on each heavy pair.
	influences []*mat.VecDense
}

const (
	fewestHeavyPairs, heavyPairsPerOrigin = 1 << 14, 4
	// mostLeverage keeps rounding in a residual that is fitted exactly from passing for an error.
	mostLeverage = 0.99
)

// sandwich takes the average factor by which fitting shrinks a squared residual.
func (info *information) sandwich(ctx context.Context, r *Result, shrinkage float64, ownTotals bool) (*sandwich, error) {
	curvature, err := info.gram(ctx, kernels.LeastSquaresMoments)
	if err != nil {
		return nil, err
	}
	meat, err := info.gram(ctx, kernels.SandwichMoments)
	if err != nil {
		return nil, err
	}
	productions, attractions := info.model.Totals()
	heavy := heaviestPairs(info.model, max(fewestHeavyPairs, heavyPairsPerOrigin*len(productions)))
	flows, err := heavy.flows(info.search, r.Flows)
	if err != nil {
		return nil, err
	}
	fields := info.slopes.Fields()
	derivatives := make([][]float64, len(fields))
	for k, field := range fields {
		derivatives[k] = heavy.eval(field.Expr)
	}

	s, bread := &sandwich{covariance: &mat.Dense{}}, info.inverse(curvature)
	s.covariance.Product(bread, meat, bread)
	s.covariance.Scale(1/shrinkage, s.covariance)
	slope, score := mat.NewVecDense(len(fields), nil), mat.NewVecDense(len(fields), nil)
	for n, pair := range heavy.pairs {
		flow := flows[n]
		if !(flow > 0) || productions[pair.i] == 0 || attractions[pair.j] == 0 {
			continue
		}
		for k, field := range fields {
			slope.SetVec(k, info.rescale[k]*flow*(derivatives[k][n]-pair.effect(field.Effects)))
			score.SetVec(k, slope.AtVec(k)-info.rescale[k]*pair.effect(field.Outer))
		}
		influence := &mat.VecDense{}
		influence.MulVec(bread, score)
		leverage := mat.Dot(slope, influence)
		if ownTotals {
			leverage += totalsLeverage(info.model, flow, productions[pair.i], attractions[pair.j])
		}
		residual, ownShrinkage := pair.trips-flow, 1-min(max(leverage, 0), mostLeverage)
		s.covariance.RankOne(s.covariance, residual*residual*(1/ownShrinkage-1/shrinkage), influence, influence)
		influence.ScaleVec(math.Sqrt(flow), influence)
		s.influences = append(s.influences, influence)
	}
	return s, nil
}

func (p heavyPair) effect(effects kernels.Effects) (sum float64) {
	if effects.Row != nil {
		sum += effects.Row[p.i]
	}
	if effects.Col != nil {
		sum += effects.Col[p.j]
	}
	return sum
}

// totalsLeverage is how much of a pair's error its flow takes on through the zone
// totals. For two totals it is a close lower bound: the leverage in the 2×2
// table of this origin and this destination against all the others.
func totalsLeverage(model *solver.Model, flow, production, attraction float64) float64 {
	switch model.Problem().Constraint {
	case solver.OriginOnly:
		return flow / production
	case solver.DestinationOnly:
		return flow / attraction
	}
	var odds float64
	for _, rest := range []float64{production - flow, attraction - flow, model.Trips() - production - attraction + flow} {
		odds += flow / max(rest, 0)
	}
	return 1 - 1/(1+odds)
}

// freedom is Satterthwaite's degrees of freedom for the variance of a parameter,
// if the pairs' variances go with their flows.
func (s *sandwich) freedom(gradient *mat.VecDense) float64 {
	var sum, squares float64
	for _, influence := range s.influences {
		move := mat.Dot(gradient, influence)
		share := move * move
		sum, squares = sum+share, squares+share*share
	}
	if !(squares > 0) || !isFinite(squares) {
		return math.Inf(1)
	}
	return sum * sum / squares
}
