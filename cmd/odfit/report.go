package main

import (
	"context"

	"github.com/odfit/odfit/internal/report"
	"github.com/odfit/odfit/solver/calibrate"
)

// reportRun starts the writing of a report.
func (j *job) reportRun() report.Run {
	j.Stage("writing " + j.outputs.report)
	return report.Run{Command: append([]string{"odfit"}, j.args...), Version: versionText(), Warnings: j.warnings}
}

// writeReport leaves out the answers that failed, and names them among the warnings.
func (j *job) writeReport(ctx context.Context, answers []*answer) error {
	if j.outputs.report == "" || answers[0].flows == nil {
		return nil
	}
	run := j.reportRun()
	var fits []report.Fit
	for _, a := range answers {
		if a.flows == nil {
			run.Warnings = append([]string{a.Cost + " could not be calibrated: " + a.Error}, run.Warnings...)
			continue
		}
		fit := report.Fit{Result: a.fit, Statistics: a.statistics, Trace: a.course, HeldOut: a.heldOut}
		if a.fit == nil {
			fit = report.Fit{Result: a.asFixedFit(), Method: "none: the parameters were given"}
		} else {
			fit.Method = a.Method
		}
		if districts := j.factors.districts; districts != nil {
			fit.KFactors = districts.KFactors(a.flows.Cost)
		}
		fits = append(fits, fit)
	}
	return report.Calibration(ctx, j.outputs.report, run, fits...)
}

// asFixedFit presents a known cost as a calibration with nothing free.
func (a *answer) asFixedFit() *calibrate.Result {
	params := len(a.flows.Cost.Values)
	return &calibrate.Result{
		Converged: a.Converged, Cost: a.flows.Cost, Flows: a.flows, Objective: a.statistics.Residual, Metrics: a.statistics.Metrics,
		Free: make([]bool, params), AtLimit: make([]bool, params), Work: calibrate.Work{Evaluations: 1, Iterations: a.Iterations},
	}
}
