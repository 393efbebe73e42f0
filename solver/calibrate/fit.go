// Package calibrate finds the parameters of a cost formula that best explain an
// observed matrix, and says how well they do.
package calibrate

import (
	"context"
	"errors"
	"fmt"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// Loss is what a calibration minimises.
type Loss int

const (
	// MSE is the paper's residual: Σ (P − D)² over rows × columns.
	MSE Loss = iota
	// Poisson is the Poisson deviance, which gives maximum-likelihood parameters.
	Poisson
)

func (l Loss) String() string {
	if l == Poisson {
		return "poisson"
	}
	return "mse"
}

// Method is a way to search the parameters.
type Method int

const (
	// Auto descends with the exact Jacobian from several starts, which it
	// chooses from the data's scale.
	Auto Method = iota
	// Grid is the paper's search of every point of Settings.Grid.
	Grid
)

// Settings say how to calibrate. The zero value of each field is its default.
type Settings struct {
	Loss   Loss
	Method Method
	// Bounds replace the formula's own bounds, by parameter.
	Bounds map[string]cost.Bound
	// Fixed holds parameters at given values.
	Fixed map[string]float64
	// Grid has one axis for each parameter that is not fixed.
	Grid []Axis
	// Tables are added to the cost as they are.
	Tables []cost.Table
	// Seed drives the methods that draw random numbers.
	Seed uint64
	// Trace receives every point evaluated on the whole data, one call at a time.
	Trace func(Point)
	// Progress reports work done, one call at a time. A total of zero is unknown.
	Progress func(done, total int)
}

// A Point is one evaluation of the loss.
type Point struct {
	// Values holds the parameters, in the order of the formula's Params.
	Values []float64
	// Objective is the residual or the deviance, by the loss. It is +Inf for a
	// cost too large to balance.
	Objective float64
	// Converged says whether the flows met the tolerance asked of them.
	Converged bool
}

// Metrics measure flows against the observed trips.
type Metrics struct {
	// Residual is Σ (P − D)² over rows × columns, closed pairs included.
	Residual float64
	// Deviance is +Inf if trips were observed where the model allows none.
	Deviance float64
	// CPC is the common part of commuters, 2·Σ min(P, D) / (Σ P + Σ D).
	CPC float64
}

// A Result is a calibrated model.
type Result struct {
	// Converged is set if the search ended at its goal and Flows met the
	// tolerance. For a grid, so must every point.
	Converged bool
	Cost      cost.Function
	Flows     *solver.Result
	Loss      Loss
	// Objective is the residual or the deviance, by the loss.
	Objective float64
	Metrics   Metrics
	// Free marks the parameters that were searched, and AtLimit those of them
	// that ended on a bound or at an exponent's limit of zero.
	Free, AtLimit []bool
	Work
	Warnings []string
}

// Work counts what a search did.
type Work struct {
	// Evaluations counts balancings, and Unconverged those that fell short.
	Evaluations, Unconverged int
	// Iterations adds up the iterations of all balancings.
	Iterations int
}

// Add includes more work in w.
func (w *Work) Add(more Work) {
	w.Evaluations += more.Evaluations
	w.Unconverged += more.Unconverged
	w.Iterations += more.Iterations
}

// Fit calibrates a formula on the model's observed trips. Nil settings mean the defaults.
func Fit(ctx context.Context, model *solver.Model, formula *cost.Formula, settings *Settings) (*Result, error) {
	s, err := newSearch(model, formula, settings)
	if err != nil {
		return nil, err
	}
	switch s.settings.Method {
	case Auto:
		return s.auto(ctx)
	case Grid:
		return s.grid(ctx)
	default:
		return nil, fmt.Errorf("there is no calibration method %d", s.settings.Method)
	}
}

// Measure compares flows with the observed trips.
func Measure(flows *solver.Result) (Metrics, error) {
	loss, err := flows.Loss()
	if err != nil {
		return Metrics{}, err
	}
	return metricsOf(flows.Model(), loss), nil
}

func metricsOf(model *solver.Model, loss kernels.Loss) Metrics {
	rows, cols := model.Dims()
	return Metrics{
		Residual: loss.SquaredError / (float64(rows) * float64(cols)),
		Deviance: max(0, loss.Deviance),
		CPC:      min(1, 2*loss.Common/(model.Trips()+model.ObservedTrips())),
	}
}

func (m Metrics) objective(loss Loss) float64 {
	if loss == Poisson {
		return m.Deviance
	}
	return m.Residual
}

var errNoTrips = errors.New("calibration needs observed trips")
