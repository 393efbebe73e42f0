package main

import (
	"context"

	"github.com/odfit/odfit/solver/calibrate"
)

// judge adds the measures of fit to an answer, if there are observed trips.
func (j *job) judge(_ context.Context, a *answer) error {
	defer j.lap(&j.seconds.Statistics)
	if a.flows.Model().ObservedTrips() == 0 {
		return nil
	}
	metrics, err := calibrate.Measure(a.flows)
	if err != nil {
		return err
	}
	a.Metrics = object[number]{{"residual", number(metrics.Residual)}, {"deviance", number(metrics.Deviance)}, {"cpc", number(metrics.CPC)}}
	a.Warnings = append(a.Warnings, a.nullWarnings()...)
	return nil
}
