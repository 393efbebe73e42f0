package report

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
)

// A Fit is a calibrated model. Only Result is required.
type Fit struct {
	Result *calibrate.Result
	// Statistics are those of calibrate.Judge, which is called if they are nil.
	Statistics *calibrate.Statistics
	// Method names the search, such as "grid".
	Method string
	Trace  *Trace
	// HeldOut is set if the fits were also ranked on held-out trips.
	HeldOut *calibrate.HeldOut
	// KFactors names the factors of a cost with districts.
	KFactors []calibrate.DistrictPair
}

func (f Fit) model() *solver.Model { return f.Result.Flows.Model() }

func (f Fit) observed() bool { return f.model().ObservedTrips() > 0 }

// given reports a cost of which nothing was fitted.
func (f Fit) given() bool {
	return f.Result.Target == nil && f.Statistics.Parameters == 0 && !slices.Contains(f.Result.Free, true)
}

func (f Fit) warnings() []string { return slices.Concat(f.Result.Warnings, f.Statistics.Warnings) }

// lossName names what the search minimised.
func (f Fit) lossName() string {
	switch {
	case f.Result.Target != nil:
		return "distance to the target"
	case f.Result.Loss == calibrate.Poisson:
		return "deviance"
	}
	return "residual"
}

// Calibration writes the report of one fit, or of several in the order of their
// ranking, with figures for the first. It balances more flows on the fits'
// model, which must still be open.
func Calibration(ctx context.Context, path string, run Run, fits ...Fit) error {
	p, err := calibrationPage(ctx, run, slices.Clone(fits))
	if err != nil {
		return fmt.Errorf("report %s: %w", path, err)
	}
	return p.write(path)
}

func calibrationPage(ctx context.Context, run Run, fits []Fit) (_ *page, err error) {
	if len(fits) == 0 {
		return nil, errors.New("there is no fit to report")
	}
	for k := range fits {
		if fits[k].Statistics == nil {
			if fits[k].Statistics, err = calibrate.Judge(ctx, fits[k].Result); err != nil {
				return nil, err
			}
		}
	}
	best := fits[0]
	p := run.page("Calibration report", best.Result.Cost)
	p.Summary, p.Tiles, p.Facts = summary(best), tiles(best), append(runFacts(best), p.Facts...)
	if p.Verdict, p.Failed = "Converged", !best.Result.Converged; p.Failed {
		p.Verdict = "Not converged"
	}
	p.warn(fitWarnings(fits)...)
	if best.given() {
		p.Title = "Trip distribution report"
	}
	if len(fits) > 1 {
		p.Title = "Comparison of cost functions"
		p.Summary = fmt.Sprintf("The best of %d cost functions, and the subject of the figures. %s", len(fits), p.Summary)
		p.add(rankingSection(fits))
	}
	p.add(parameterSection(fits), factorSection(best))
	for _, build := range []func(context.Context, Fit) ([]section, error){fitSections, landscapeSections, convergenceSections} {
		sections, err := build(ctx, best)
		if err != nil {
			return nil, err
		}
		p.add(sections...)
	}
	return p, nil
}

var constraintNames = map[solver.Constraint]string{
	solver.Doubly: "doubly constrained", solver.OriginOnly: "origin-constrained", solver.DestinationOnly: "destination-constrained",
}

func summary(f Fit) string {
	model, r := f.model(), f.Result
	var goal string
	switch {
	case r.Target != nil && r.Target.Edges == nil:
		goal = "fitted to a given mean " + r.Target.Attribute
	case r.Target != nil:
		goal = "fitted to a given distribution of " + r.Target.Attribute
	case f.given():
		goal = "under a given cost"
	case r.Loss == calibrate.Poisson:
		goal = "fitted to the observed trips by Poisson maximum likelihood"
	default:
		goal = "fitted to the observed trips by least squares"
	}
	return fmt.Sprintf("%s entropy model of %s trips between %s, %s.",
		capitalised(constraintNames[model.Problem().Constraint]), short(model.Trips(), 4), zonesText(model.Dims()), goal)
}

// tiles are the headline figures.
func tiles(f Fit) (tiles []fact) {
	const mostParameters = 4
	if fn := f.Result.Cost; len(fn.Values) <= mostParameters {
		for k, value := range fn.Values {
			tiles = append(tiles, fact{"Parameter " + fn.Formula.Params()[k], short(value, 4)})
		}
	}
	st := f.Statistics
	if !f.observed() {
		for _, lengths := range st.Lengths {
			tiles = append(tiles, fact{"Mean " + lengths.Attribute, number(lengths.ModelledMean, 4)})
		}
		return append(tiles, fact{"Trips", short(f.model().Trips(), 4)})
	}
	loss := fact{"Residual", number(st.Residual, 5)}
	if f.Result.Loss == calibrate.Poisson {
		loss = fact{"Deviance", number(st.Deviance, 5)}
	}
	return append(tiles, loss, fact{"R²", fixed(st.R2, 3)}, fact{"Trips in common (CPC)", percent(st.CPC)})
}

func runFacts(f Fit) []fact {
	settings := f.model().Settings()
	facts := []fact{{"Balancing method", settings.Method.String()}, {"Precision", settings.Precision.String()}}
	if f.Method != "" {
		facts = slices.Insert(facts, 0, fact{"Search method", f.Method})
	}
	return facts
}

// fitWarnings names the cost in each warning that does not hold for all the fits.
func fitWarnings(fits []Fit) (warnings []string) {
	for _, f := range fits {
		for _, warning := range f.warnings() {
			if slices.ContainsFunc(fits, func(other Fit) bool { return !slices.Contains(other.warnings(), warning) }) {
				warning = costText(f.Result.Cost) + ": " + warning
			}
			warnings = append(warnings, warning)
		}
	}
	return warnings
}
