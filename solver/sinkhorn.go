package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// sinkhorn is the paper's Algorithm 2, from zero potentials. One iteration is
// two of its steps: the rows, then the columns.
func (r *run) sinkhorn() error {
	err := r.begin(make([]float64, len(r.y)))
	for err == nil && !r.converged() {
		err = r.sinkhornStep()
	}
	return err
}

func (r *run) sinkhornStep() error {
	if r.iterations >= r.settings.MaxIterations { // keep y in step with the flows
		return errIterationLimit
	}
	floats.Add(r.y, r.logRatio)
	return r.evaluate(r.y)
}

// meetProductions solves the origin-constrained model, which needs no iteration.
func (r *run) meetProductions() error {
	r.options = &Options{}
	err := r.begin(r.shares())
	r.maxError = r.rounding
	return err
}

// meetAttractions solves the destination-constrained model.
func (r *run) meetAttractions() error {
	if err := r.countIteration(); err != nil {
		return err
	}
	for i, logTotal := range r.logProductions {
		r.x0[i], r.u[i] = logTotal-math.Log(r.trips), 1
	}
	if err := r.logSums(r.colSums, r.attractions, r.workspace.ColLogSumExp); err != nil {
		return err
	}
	for j, logTotal := range r.logAttractions {
		r.y[j] = finiteOrZero(logTotal - r.colSums[j])
	}
	r.absorbColumns()
	if err := r.setKernel(); err != nil {
		return err
	}
	r.passes++
	if err := r.workspace.MulVecTrans(r.colSums, r.u); err != nil {
		return err
	}
	for j, total := range r.attractions {
		if total > 0 {
			if r.v[j] = total / r.colSums[j]; invalidAmount(r.v[j]) || r.v[j] == 0 {
				return r.tooLarge()
			}
		}
	}
	copy(r.colSums, r.attractions)
	r.maxError = r.rounding
	return nil
}
