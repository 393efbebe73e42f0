package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/odfit/odfit/solver/calibrate"
)

// A depth is how much is measured of an answer.
type depth int

const (
	autoDepth depth = iota
	fullDepth
	// briefDepth is the residual, the deviance and the CPC, which take one pass.
	briefDepth
)

// largestFullyMeasured is the most cells for which auto measures a known cost in
// full. That takes about as long as balancing it.
var largestFullyMeasured = 1 << 24

func (j *job) bindDepth(flags *pflag.FlagSet) {
	choiceVar(flags, &j.depth, "statistics", []string{"auto", "full", "brief"}, "`AMOUNT` to measure (brief is residual, deviance and CPC; auto is brief only for distribute above 4,096 zones)")
}

func (j *job) isBrief(a *answer) bool {
	rows, cols := a.flows.Model().Dims()
	return j.depth == briefDepth || j.depth == autoDepth && a.fit == nil && j.outputs.report == "" && rows*cols > largestFullyMeasured
}

// judge adds the statistics to an answer.
func (j *job) judge(ctx context.Context, a *answer) (err error) {
	defer j.lap(&j.seconds.Statistics)
	j.Stage("measuring")
	observed := a.flows.Model().ObservedTrips() > 0
	switch {
	case j.isBrief(a) && !observed:
		return nil
	case j.isBrief(a):
		metrics, err := calibrate.Measure(a.flows)
		a.Metrics = briefMetrics(metrics)
		return err
	case a.fit != nil:
		a.statistics, err = calibrate.Judge(ctx, a.fit)
	default:
		a.statistics, err = calibrate.Describe(a.flows)
	}
	if err != nil {
		return err
	}
	if observed {
		a.addMetrics(a.statistics)
	}
	for _, l := range a.statistics.Lengths {
		lengths := lengthSummary{Mean: number(l.ModelledMean)}
		if observed {
			lengths.ObservedMean, lengths.Coincidence = new(number(l.ObservedMean)), new(number(l.Coincidence))
		}
		a.Lengths.add(l.Attribute, lengths)
	}
	a.addEstimates(a.statistics.Estimates)
	a.Warnings = append(a.Warnings, a.statistics.Warnings...)
	return ctx.Err()
}

func briefMetrics(m calibrate.Metrics) object[number] {
	return object[number]{{"residual", number(m.Residual)}, {"deviance", number(m.Deviance)}, {"cpc", number(m.CPC)}}
}

func (s *summary) addMetrics(st *calibrate.Statistics) {
	s.Metrics = append(briefMetrics(st.Metrics), object[number]{
		{"rmse", number(st.RMSE)}, {"percent_rmse", number(st.PercentRMSE)}, {"r2", number(st.R2)},
		{"aic", number(st.AIC)}, {"degrees_of_freedom", number(st.DegreesOfFreedom)},
	}...)
	if st.DegreesOfFreedom > 0 {
		s.Metrics.add("dispersion", number(st.Dispersion))
	}
}

func (s *summary) addEstimates(estimates []calibrate.Estimate) {
	for _, e := range estimates {
		if e.Error == nil {
			s.NoStdError.add(e.Param, e.Reason)
			continue
		}
		s.StdErrors.add(e.Param, number(e.Error.StdError))
		s.Intervals.add(e.Param, interval{number(e.Error.Low), number(e.Error.High)})
		if e.Scaled != nil {
			s.ScaledStdErrors.add(e.Param, number(e.Scaled.StdError))
			s.ScaledIntervals.add(e.Param, interval{number(e.Scaled.Low), number(e.Scaled.High)})
		}
	}
}

// warnOfFlattery is for commands that judge a fit.
func (j *job) warnOfFlattery() {
	if j.data.OnlyPairsWithTrips {
		j.warn("only pairs with trips are listed, and closing the rest flatters the fit; list the others with their costs and 0 trips")
	}
}
