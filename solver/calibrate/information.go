package calibrate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
)

// information is the Fisher information of a fit, in the descent's coordinates.
// It is well conditioned there even where the parameters lie in a curved valley.
type information struct {
	*coordinates
	at []float64
	// moved lists the free parameters that are not at a limit.
	moved []int
	// units scale the moved coordinates, so that each has information 1 if it has any.
	units []float64
	// tangents are the parameters' changes along one unit of each coordinate.
	tangents [][]float64
	slopes   *solver.Linearization
	// rescale takes the directions of slopes to the tangents, and is zero for one that does nothing.
	rescale []float64
	poisson *mat.Dense
	// basis is orthonormal. The data determine its last rank columns, and leave the others open.
	basis mat.Dense
	rank  int
}

// entangledInflation is the variance inflation factor above which a coordinate is nearly redundant.
const entangledInflation = 1000

func informationAt(ctx context.Context, c *coordinates, r *Result) (*information, error) {
	info := &information{coordinates: c, at: r.Cost.Values}
	for n, direction := range c.directions(info.at) {
		if k := c.free[n]; !r.AtLimit[k] {
			unit := c.unitAlong(info.at, direction)
			floats.Scale(unit, direction)
			info.moved, info.units, info.tangents = append(info.moved, k), append(info.units, unit), append(info.tangents, direction)
			info.rescale = append(info.rescale, 1)
		}
	}
	// The information's error is the square of the effects' error.
	accuracy, rounding := 1e-6, 1e-13
	if c.model.Settings().Precision == kernels.Float32 {
		accuracy, rounding = 3e-4, 1e-5
	}
	var err error
	if info.slopes, err = r.Flows.Linearize(ctx, info.tangents, accuracy, nil); err != nil {
		return nil, err
	}
	if info.poisson, err = info.gram(ctx, kernels.PoissonMoments); err != nil {
		return nil, err
	}
	resolution := rounding
	for n := range info.moved {
		size, noise := info.poisson.At(n, n), info.noise(n, 10*accuracy, rounding)
		if info.rescale[n] = 0; size > noise {
			info.rescale[n], resolution = 1/math.Sqrt(size), resolution+noise/size
			info.units[n] *= info.rescale[n]
			floats.Scale(info.rescale[n], info.tangents[n])
		}
	}
	info.poisson.Apply(info.rescaled, info.poisson)
	return info, info.findBasis(resolution)
}

// unitAlong is the move along a direction that changes the cost by about 1.
func (s *search) unitAlong(values, direction []float64) float64 {
	if _, spread := s.evaluator.Range(s.evaluator.Derivative(values, direction)); spread > 1e-100 {
		return 1 / spread
	}
	return 1
}

// noise bounds the information that errors in the effects would lend to a direction that has none.
func (info *information) noise(n int, accuracy, rounding float64) (noise float64) {
	productions, attractions := info.model.Totals()
	effects := info.slopes.Effects[n]
	for _, side := range [][2][]float64{{effects.Row, productions}, {effects.Col, attractions}} {
		mean, variance := stat.PopMeanVariance(side[0], side[1])
		noise += accuracy*accuracy*variance + rounding*rounding*mean*mean
	}
	return noise * info.model.Trips()
}

func (info *information) rescaled(i, j int, x float64) float64 {
	return x * info.rescale[i] * info.rescale[j]
}

func (info *information) gram(ctx context.Context, kind kernels.MomentKind) (*mat.Dense, error) {
	moments, err := info.slopes.Moments(ctx, kind)
	if err != nil {
		return nil, err
	}
	if !allFinite(moments.Gram) {
		return nil, solver.ErrCostTooLarge
	}
	gram := mat.NewDense(len(info.moved), len(info.moved), moments.Gram)
	gram.Apply(info.rescaled, gram)
	return gram, nil
}

func (info *information) findBasis(resolution float64) error {
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(len(info.moved), info.poisson.RawMatrix().Data), true) {
		return solver.ErrCostTooLarge
	}
	eigen.VectorsTo(&info.basis)
	for _, value := range eigen.Values(nil) {
		if value > min(resolution, 0.01) {
			info.rank++
		}
	}
	return nil
}

// inverse inverts a Gram matrix within the directions that the data determine.
func (info *information) inverse(gram *mat.Dense) *mat.Dense {
	n := len(info.moved)
	basis := info.basis.Slice(0, n, n-info.rank, n)
	var reduced, inverse mat.Dense
	reduced.Product(basis.T(), gram, basis)
	_ = reduced.Inverse(&reduced) // it only warns of ill conditioning, which shows in the errors themselves
	inverse.Product(basis, &reduced, basis.T())
	return &inverse
}

// gradient is the derivative of parameter k by each coordinate.
func (info *information) gradient(k int) *mat.VecDense {
	gradient := mat.NewVecDense(len(info.moved), nil)
	for n, tangent := range info.tangents {
		gradient.SetVec(n, tangent[k])
	}
	return gradient
}

// undetermined reports whether parameter k can change while the flows do not,
// and whether it can do so with every other parameter held.
func (info *information) undetermined(k int) (open, alone bool) {
	n := len(info.moved)
	if info.rank == n {
		return false, false
	}
	// Each row says how one parameter changes along the open directions.
	changes, own := mat.NewDense(n, n-info.rank, nil), mat.NewVecDense(n, nil)
	for row, param := range info.moved {
		gradient := info.gradient(param)
		change := changes.RowView(row).(*mat.VecDense)
		change.MulVec(info.basis.Slice(0, n, 0, n-info.rank).T(), gradient)
		if change.ScaleVec(1/mat.Norm(gradient, 2), change); param == k {
			open = mat.Norm(change, 2) > 1e-3
			own.SetVec(row, 1)
		}
	}
	var mix, nearest mat.VecDense
	if !open || mix.SolveVec(changes, own) != nil {
		return open, false
	}
	nearest.MulVec(changes, &mix)
	return true, mat.Dot(&nearest, own) > 1-1e-6
}

// entangled lists the parameters whose coordinates the others can nearly stand in for.
func (info *information) entangled() (params []int) {
	if info.rank == 0 {
		return nil
	}
	inflation := info.inverse(info.poisson)
	for n, k := range info.moved {
		if inflation.At(n, n) > entangledInflation {
			params = append(params, k)
		}
	}
	return params
}
