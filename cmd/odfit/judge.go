package main

import (
	"context"

	"github.com/odfit/odfit/solver/calibrate"
)

// judge adds the statistics to an answer.
func (j *job) judge(ctx context.Context, a *answer) (err error) {
	defer j.lap(&j.seconds.Statistics)
	j.Stage("measuring")
	if a.fit != nil {
		a.statistics, err = calibrate.Judge(ctx, a.fit)
	} else {
		a.statistics, err = calibrate.Describe(a.flows)
	}
	if err != nil {
		return err
	}
	observed := a.flows.Model().ObservedTrips() > 0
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

func (s *summary) addMetrics(st *calibrate.Statistics) {
	s.Metrics = object[number]{
		{"residual", number(st.Residual)}, {"deviance", number(st.Deviance)}, {"cpc", number(st.CPC)},
		{"rmse", number(st.RMSE)}, {"percent_rmse", number(st.PercentRMSE)}, {"r2", number(st.R2)},
		{"aic", number(st.AIC)}, {"degrees_of_freedom", number(st.DegreesOfFreedom)},
	}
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
