package main

import (
	"context"
	"slices"
	"strings"

	"github.com/odfit/odfit/internal/modelfile"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

// An answer is one model's flows with what is known of them. Finding it and
// delivering it are separate steps.
type answer struct {
	summary
	cost  cost.Function
	flows *solver.Result
	// fit is nil unless parameters were searched.
	fit *calibrate.Result
}

// flowsAnswer describes balanced flows.
func (j *job) flowsAnswer(flows *solver.Result) *answer {
	a := &answer{cost: flows.Cost, flows: flows, summary: summary{
		Format: jsonFormat, Converged: flows.Status == solver.Converged, MaxError: number(flows.MaxError), Iterations: flows.Iterations,
		setting: j.setting(flows.Model()), Warnings: flows.Warnings(),
	}}
	if formula := flows.Cost.Formula; formula != nil {
		a.Cost, a.Preset = formula.String(), formula.Preset()
		for k, name := range formula.Params() {
			a.Params.add(name, number(flows.Cost.Values[k]))
		}
	}
	return a
}

// fitAnswer describes the end of a search.
func (j *job) fitAnswer(fit *calibrate.Result, method string) *answer {
	a := j.flowsAnswer(fit.Flows)
	a.fit, a.Converged, a.Warnings = fit, fit.Converged, fit.Warnings
	a.Loss, a.Method = fit.Loss.String(), method
	a.Evaluations, a.Unconverged, a.Iterations = fit.Evaluations, &fit.Unconverged, fit.Iterations
	return a
}

// deliver judges an answer, writes the outputs and prints the result.
func (j *job) deliver(ctx context.Context, a *answer) error {
	j.lap(&j.seconds.Solve)
	if err := j.judge(ctx, a); err != nil {
		return err
	}
	j.warn(a.Warnings...)
	if err := j.write(ctx, a); err != nil {
		return err
	}
	a.Warnings, a.Seconds = append([]string{}, j.warnings...), j.seconds
	if !j.outputs.json {
		j.printSummary(&a.summary)
	} else if err := j.JSON(&a.summary); err != nil {
		return err
	}
	if !a.Converged {
		return notConvergedf("not converged%s", j.withheld())
	}
	return nil
}

// write saves the flows and the model, but only of an answer that converged.
func (j *job) write(ctx context.Context, a *answer) error {
	defer j.lap(&j.seconds.Write)
	if !a.Converged {
		return nil
	}
	if err := j.writeFlows(ctx, a.flows.Rows); err != nil {
		return err
	}
	if j.outputs.model == "" {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	model := &modelfile.Model{
		Constraint: modelfile.Constraints[j.constraint], NeedsKFactors: j.data.KFactors != nil,
		Intrazonal: j.spec.Intrazonal, Missing: j.spec.Missing, NoPath: j.spec.NoPath,
	}
	model.SetFunction(a.cost)
	return model.Write(j.outputs.model)
}

// withheld names the outputs that a failure keeps from being written.
func (j *job) withheld() string {
	paths := slices.DeleteFunc([]string{j.outputs.flows, j.outputs.model}, func(path string) bool { return path == "" })
	if len(paths) == 0 {
		return ""
	}
	return ", so nothing was written to " + strings.Join(paths, " or ")
}
