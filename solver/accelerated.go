package solver

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// accelerated is the paper's Algorithm 3, in its notation. Its vectors hold the
// row block and then the column block, and its totals are shares of the trips.
type accelerated struct {
	*run
	rows   int
	shares []float64 // (l, w)
	// x is the iterate, momentum the paper's v, and mix the paper's y.
	x, momentum, mix []float64
	lipschitz, a     float64
	// logMargins and gradient are those of the flows at mix, normalised to sum to 1.
	logMargins, gradient []float64
	logMass              float64 // of those flows before normalising
	// meanGradient is the marginal error of the averaged flows.
	meanGradient []float64
	hasKernel    bool
}

func (r *run) accelerated() error {
	rows, cols := r.Dims()
	s := &accelerated{run: r, rows: rows, lipschitz: 1}
	carve(rows+cols, &s.shares, &s.x, &s.momentum, &s.mix, &s.logMargins, &s.gradient, &s.meanGradient)
	copy(s.shares, r.productions)
	copy(s.shares[rows:], r.attractions)
	floats.Scale(1/r.trips, s.shares)
	if r.options.Start != nil {
		if err := r.begin(nil); err != nil || r.converged() {
			return err
		}
		for i := range rows {
			s.x[i] = finiteOrZero(r.x0[i] + math.Log(r.u[i]))
		}
		copy(s.x[rows:], r.y)
	}
	copy(s.momentum, s.x)

	// hidden is the decrease that rounding hides in the objective.
	hidden := max(1e-15, 100*r.rounding*r.rounding)
	for {
		if err := r.countIteration(); errors.Is(err, errIterationLimit) && s.hasKernel {
			_, adoptErr := s.adoptAverage()
			return errors.Join(err, adoptErr)
		} else if err != nil {
			return err
		}
		decrease, err := s.iterate()
		if err != nil {
			return err
		}
		r.maxError = s.relativeError(s.meanGradient)
		if r.options.Progress != nil {
			r.options.Progress(r.iterations, r.maxError)
		}
		if r.converged() {
			gap, err := s.adoptAverage()
			if err != nil || (r.converged() && gap <= r.tolerance) {
				return err
			}
		}
		// From here the iterate cannot improve, and the average would need
		// millions of iterations to forget its start: begin a new average.
		if decrease < hidden {
			copy(s.momentum, s.x)
			s.a, hidden = 0, hidden*1e-4
		}
	}
}

// iterate is one turn of the outer loop, with its search for the Lipschitz constant.
func (s *accelerated) iterate() (decrease float64, err error) {
	weight := s.lipschitz * s.a * s.a // of all earlier flows in the average
	for lipschitz := s.lipschitz / 2; ; lipschitz *= 2 {
		a := 1/(2*lipschitz) + math.Sqrt(1/(4*lipschitz*lipschitz)+weight/lipschitz)
		tau := 1 / (a * lipschitz)
		for k := range s.mix {
			s.mix[k] = tau*s.momentum[k] + (1-tau)*s.x[k]
		}
		if err := s.evaluateMix(); err != nil {
			return 0, err
		}
		rowNorm, colNorm := squaredNorm(s.gradient[:s.rows]), squaredNorm(s.gradient[s.rows:])
		first, end := 0, s.rows
		if colNorm > rowNorm {
			first, end = s.rows, len(s.x)
		}
		decrease = s.blockDecrease(first, end)
		// The test always holds from a constant of 2 (Pinsker's inequality), so only rounding could fail it there.
		if decrease < (rowNorm+colNorm)/(2*lipschitz) && lipschitz < 2 {
			continue
		}
		copy(s.x, s.mix)
		for k := first; k < end; k++ {
			if s.shares[k] > 0 {
				s.x[k] += math.Log(s.shares[k]*s.trips) - s.logMargins[k] - s.logMass
			}
		}
		floats.AddScaled(s.momentum, -a, s.gradient)
		s.lipschitz, s.a = max(lipschitz, 1e-30), a
		return decrease, s.average(tau)
	}
}

func squaredNorm(x []float64) float64 { return floats.Dot(x, x) }

// blockDecrease is φ(y) − φ(x), for x the exact minimiser over a block. It equals a
// Kullback–Leibler divergence, which can be summed without the cancellation of that difference.
func (s *accelerated) blockDecrease(first, end int) (decrease float64) {
	for k := first; k < end; k++ {
		if share := s.shares[k]; share > 0 {
			logRatio := s.logMargins[k] - math.Log(share)
			decrease += share * (math.Expm1(logRatio) - logRatio)
		}
	}
	return decrease
}

// evaluateMix finds the margins of the flows at mix, and leaves those flows in u, K and v.
func (s *accelerated) evaluateMix() error {
	safe, err := s.scaleMix()
	if err != nil {
		return err
	}
	if !safe {
		if err := s.absorbMix(); err != nil {
			return err
		}
	}
	s.logMass = floats.LogSumExp(s.logMargins[:s.rows])
	for k, share := range s.shares {
		s.logMargins[k] -= s.logMass
		s.gradient[k] = math.Exp(s.logMargins[k]) - share
	}
	if safe {
		floats.Scale(s.trips*math.Exp(-s.logMass), s.u)
	}
	return nil
}

func (s *accelerated) scaleMix() (safe bool, err error) {
	if !s.hasKernel || !s.scalings(s.u, s.mix[:s.rows], s.x0) || !s.scalings(s.v, s.mix[s.rows:], s.y0) {
		return false, nil
	}
	if err := s.margins(s.logMargins); err != nil {
		return false, err
	}
	for k, sum := range s.logMargins {
		if invalidAmount(sum) || (s.shares[k] > 0 && sum < s.tiny) {
			return false, nil
		}
		s.logMargins[k] = math.Log(sum)
	}
	return true, nil
}

func (s *accelerated) scalings(dst, potentials, absorbed []float64) (safe bool) {
	for k, base := range absorbed {
		if dst[k] = 0; !math.IsInf(base, -1) {
			if math.Abs(potentials[k]-base) > s.drift {
				return false
			}
			dst[k] = math.Exp(potentials[k] - base)
		}
	}
	return true
}

// margins sets dst to the row sums and then the column sums of u·K·v.
func (s *accelerated) margins(dst []float64) error {
	s.passes += 2
	if err := errors.Join(s.workspace.MulVec(dst[:s.rows], s.v), s.workspace.MulVecTrans(dst[s.rows:], s.u)); err != nil {
		return err
	}
	floats.Mul(dst[:s.rows], s.u)
	floats.Mul(dst[s.rows:], s.v)
	return nil
}

func (s *accelerated) absorbMix() error {
	for i, total := range s.productions {
		if s.x0[i] = math.Inf(-1); total > 0 {
			s.x0[i] = s.mix[i]
		}
	}
	copy(s.y, s.mix[s.rows:])
	s.absorbColumns()
	if err := s.logSums(s.logMargins[:s.rows], s.productions, s.workspace.RowLogSumExp); err != nil {
		return err
	}
	if err := s.logSums(s.logMargins[s.rows:], s.attractions, s.workspace.ColLogSumExp); err != nil {
		return err
	}
	floats.AddConst(math.Log(s.trips)-floats.LogSumExp(s.logMargins[:s.rows]), s.x0)
	if err := s.checkMagnitude(); err != nil {
		return err
	}
	s.resetScalings()
	s.hasKernel = true
	return s.setKernel()
}

func (s *accelerated) resetScalings() {
	for _, scalings := range [][]float64{s.u, s.v} {
		clear(scalings)
		floats.AddConst(1, scalings)
	}
}

// average gives the flows at mix the share tau of the averaged flows.
func (s *accelerated) average(tau float64) error {
	keep := max(0, 1-tau)
	floats.Scale(keep, s.meanGradient)
	floats.AddScaled(s.meanGradient, tau, s.gradient)
	floats.Scale(tau, s.u)
	s.passes++
	return s.workspace.Blend(keep, s.u, s.v)
}

func (s *accelerated) relativeError(errs []float64) (largest float64) {
	for k, share := range s.shares {
		if share > 0 {
			largest = max(largest, math.Abs(errs[k])/share)
		}
	}
	return largest + s.rounding
}

// adoptAverage makes the averaged flows the run's flows, measures their error,
// and returns the duality gap relative to the objective.
func (s *accelerated) adoptAverage() (gap float64, err error) {
	primal, err := s.workspace.AdoptBlend()
	if err != nil {
		return 0, err
	}
	s.blended, s.hasKernel = true, false
	s.resetScalings()
	if err := s.margins(s.gradient); err != nil {
		return 0, err
	}
	copy(s.colSums, s.gradient[s.rows:])
	copy(s.y, s.x[s.rows:])
	floats.Scale(1/s.trips, s.gradient)
	floats.Sub(s.gradient, s.shares)
	s.maxError = s.relativeError(s.gradient)
	// The flows at x sum to the trips, so φ(x) is linear in x.
	dual := floats.Dot(s.x, s.shares)
	return math.Abs(primal/s.trips-dual) / (1 + s.magnitude()), nil
}
