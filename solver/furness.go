package solver

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver/cost"
)

// Furness grows the base matrix problem.Observed to the problem's totals: it
// scales each row and each column, so a pair without trips stays empty. Under
// OriginOnly it scales the rows alone, and under DestinationOnly the columns.
// The problem's attributes play no part.
//
// The result has a model of its own, which the caller closes with Model().Close().
func Furness(ctx context.Context, problem *Problem, settings *Settings) (*Result, error) {
	if problem.Observed == nil {
		return nil, errors.New("growth to new totals needs a base matrix")
	}
	base := *problem
	base.Attributes = nil
	data, err := base.data()
	if err != nil {
		return nil, err
	}
	// A side that is not constrained must not weigh its zones.
	switch base.Constraint {
	case OriginOnly:
		base.Attractions = slices.Repeat([]float64{1}, data.Cols)
	case DestinationOnly:
		base.Productions = slices.Repeat([]float64{1}, data.Rows)
	}
	totals, warnings, err := base.totals(data)
	if err != nil {
		return nil, err
	}
	costs, err := negativeLogs(base.Observed)
	if err != nil {
		return nil, err
	}
	base.Productions, base.Attractions, base.Observed = totals.productions, totals.attractions, nil
	base.Attributes = []*kernels.Attribute{{Name: "base", Values: costs}}
	formula, err := cost.Parse("base", base.AttributeNames())
	if err != nil {
		return nil, err
	}
	model, err := Open(&base, settings)
	if err != nil {
		return nil, err
	}
	model.warnings = append(warnings, model.warnings...)
	grown, err := model.Balance(ctx, cost.Function{Formula: formula}, nil)
	if infeasible, found := errors.AsType[*InfeasibleError](err); found {
		infeasible.message += " (a pair is open if the base matrix has trips on it)"
	}
	if err != nil {
		return nil, errors.Join(err, model.Close())
	}
	return grown, nil
}

// negativeLogs returns the cost whose kernel is m. It is +Inf, and so closed, where m is zero.
func negativeLogs(m kernels.Matrix) (*kernels.Dense[float64], error) {
	rows, cols := m.Dims()
	if err := kernels.CheckMemory(8 * float64(rows) * float64(cols)); err != nil {
		return nil, err
	}
	costs := kernels.NewDense[float64](rows, cols)
	for i := range rows {
		row := costs.Values[i*cols : (i+1)*cols]
		m.Row(row, i)
		for j, trips := range row {
			row[j] = -math.Log(trips)
		}
	}
	return costs, nil
}
