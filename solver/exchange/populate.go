package exchange

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// populate turns the model's totals into whole residents, and returns a result
// with their entropy solution and their start.
func populate(ctx context.Context, model *solver.Model, fn cost.Function, residents int) (*Result, error) {
	r := &Result{Cost: fn, Residents: residents}
	homes, jobs := model.Totals()
	homes, jobs = scaled(homes, residents), scaled(jobs, residents)
	if err := r.balance(ctx, model, homes, jobs); err != nil {
		return nil, err
	}
	if err := r.place(ctx, homes, jobs); err != nil {
		return nil, err
	}
	wholeHomes, wholeJobs := margins(r.Start)
	change := max(floats.Distance(homes, wholeHomes, math.Inf(1)), floats.Distance(jobs, wholeJobs, math.Inf(1)))
	if change < 1e-6 {
		return r, nil
	}
	if err := r.balance(ctx, model, wholeHomes, wholeJobs); err != nil {
		return nil, err
	}
	r.Warnings = append(r.Warnings, fmt.Sprintf("the zone totals were rounded to %d whole residents, which moved a total by up to %.2g", residents, change))
	return r, r.place(ctx, wholeHomes, wholeJobs)
}

// balance finds the entropy solution for other totals than the model's. The
// rates are read from it, so it has to be float64, and not the averaged flows of
// the accelerated method.
func (r *Result) balance(ctx context.Context, model *solver.Model, homes, jobs []float64) error {
	problem := *model.Problem()
	problem.Productions, problem.Attractions, problem.Observed = homes, jobs, nil
	settings := model.Settings()
	own, err := solver.Open(&problem, &solver.Settings{Backend: settings.Backend, Threads: settings.Threads, Precision: kernels.Float64})
	if err != nil {
		return err
	}
	defer own.Close()
	flows, err := own.Balance(ctx, r.Cost, nil)
	if err != nil {
		return err
	}
	r.Warnings = flows.Warnings()
	r.Entropy, err = flows.Flows()
	return err
}

func scaled(totals []float64, residents int) []float64 {
	return floats.ScaleTo(make([]float64, len(totals)), float64(residents)/floats.Sum(totals), totals)
}

// apportion rounds totals by the method of largest remainders.
func apportion(totals []float64, residents int) []float64 {
	whole, order := make([]float64, len(totals)), make([]int, len(totals))
	for k, total := range totals {
		whole[k], order[k] = math.Floor(total), k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(totals[b]-whole[b], totals[a]-whole[a]) })
	for _, k := range order[:residents-int(floats.Sum(whole))] {
		whole[k]++
	}
	return whole
}

func margins(matrix *kernels.Dense[float64]) (rows, cols []float64) {
	rows, cols = make([]float64, matrix.Rows), make([]float64, matrix.Cols)
	for i := range rows {
		row := matrix.Values[i*matrix.Cols : (i+1)*matrix.Cols]
		rows[i] = floats.Sum(row)
		floats.Add(cols, row)
	}
	return rows, cols
}
