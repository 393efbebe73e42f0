package calibrate

import (
	"context"
	"fmt"
	"math"

	"github.com/odfit/odfit/solver"
)

// Statistics say how well flows fit. Without observed trips, only Lengths is set.
type Statistics struct {
	Metrics
	// Pairs counts the open pairs of zones with trips.
	Pairs int
	// Effects counts the zone totals that were taken from the observed trips,
	// less those that follow from the others. Parameters counts what else was fitted.
	Effects, Parameters int
	// DegreesOfFreedom is Pairs − Effects − Parameters, and at least zero.
	DegreesOfFreedom int
	// RMSE is over Pairs, and PercentRMSE is its share of their mean observed trips.
	RMSE, PercentRMSE float64
	// R2 is 1 − Σ (P − D)² / Σ (D − D̄)² over Pairs, or zero if the trips do not vary.
	R2 float64
	// AIC is 2·(Effects + Parameters − the Poisson log-likelihood), under either
	// loss. It is +Inf where the deviance is.
	AIC float64
	// Dispersion is Pearson's χ² for each degree of freedom, or zero if there is none.
	Dispersion float64
	// Lengths has one entry for each attribute of the cost.
	Lengths []TripLengths
	// Estimates has one entry for each parameter of the formula. Describe leaves it nil.
	Estimates []Estimate
	Warnings  []string
}

// Describe measures flows whose cost was not fitted to the observed trips.
func Describe(flows *solver.Result) (*Statistics, error) { return describe(flows, 0) }

// Judge measures a calibration, and says how well the data determine its parameters.
func Judge(ctx context.Context, r *Result) (*Statistics, error) {
	if r.formulaFit != nil {
		return judgeWithTables(ctx, r)
	}
	st, err := describe(r.Flows, r.parameters())
	if err == nil && len(r.Free) > 0 {
		err = st.estimate(ctx, r)
	}
	if err != nil {
		return nil, err
	}
	return st, nil
}

// judgeWithTables takes the estimates from the fit that the tables were added to.
func judgeWithTables(ctx context.Context, r *Result) (*Statistics, error) {
	before, err := Judge(ctx, r.formulaFit)
	if err != nil {
		return nil, err
	}
	st, err := describe(r.Flows, before.Parameters+r.tableParameters)
	if err != nil {
		return nil, err
	}
	st.Estimates, st.Warnings = before.Estimates, before.Warnings
	return st, nil
}

func (r *Result) parameters() int {
	count := r.tableParameters
	for _, free := range r.Free {
		if free {
			count++
		}
	}
	return count
}

func describe(flows *solver.Result, parameters int) (*Statistics, error) {
	st, model := &Statistics{}, flows.Model()
	for _, attribute := range lengthAttributes(flows.Cost) {
		lengths, err := Lengths(flows, attribute, nil)
		if err != nil {
			return nil, err
		}
		st.Lengths = append(st.Lengths, lengths)
	}
	trips := model.ObservedTrips()
	if trips == 0 {
		return st, nil
	}
	loss, err := flows.Loss()
	if err != nil {
		return nil, err
	}
	zones, err := takeCensus(model, flows.Cost)
	if err != nil {
		return nil, err
	}
	observed, pairs := surveyOf(model), float64(zones.pairs)
	st.Metrics, st.Pairs, st.Parameters = metricsOf(model, loss), zones.pairs, parameters
	if observed.ownTotals {
		st.Effects = zones.effects(model.Problem().Constraint)
	}
	st.RMSE = math.Sqrt(loss.SquaredError / pairs)
	st.PercentRMSE = 100 * st.RMSE * pairs / trips
	if variation := observed.squares - trips*trips/pairs; variation > 1e-12*observed.squares {
		st.R2 = 1 - loss.SquaredError/variation
	}
	st.AIC = st.Deviance - 2*observed.saturated + 2*float64(st.Effects+parameters)
	if st.DegreesOfFreedom = max(0, st.Pairs-st.Effects-parameters); st.DegreesOfFreedom > 0 {
		st.Dispersion = loss.Pearson / float64(st.DegreesOfFreedom)
	} else if parameters > 0 {
		st.Warnings = append(st.Warnings, fmt.Sprintf(
			"no degrees of freedom are left: %d totals and %d parameters were fitted to %d pairs", st.Effects, parameters, st.Pairs))
	}
	return st, nil
}
