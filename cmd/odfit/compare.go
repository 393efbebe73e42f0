package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/odfit/odfit/internal/report"
	"github.com/odfit/odfit/internal/sweep"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

func init() { register(newCompareCommand) }

type comparison struct {
	*job
	costs    []string
	search   searchFlags
	folds    calibrate.FoldSettings
	formulas []*cost.Formula
	task     sweep.Comparison
}

// maxFolds is the library's limit, met here before any fold is planned.
const maxFolds = 1000

func newCompareCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "compare [TABLE]",
		Short: "Calibrate several costs and rank them",
		Long: "Calibrate several costs and rank them: by default the first five presets, as far as the\n" +
			"data's attributes allow. --out and --save write the best.\n\n" + dataHelp + "\n\n" + formulaHelp(),
		Example: `  odfit compare survey.csv
  odfit compare survey.csv --folds 5 --report ranking.html
  odfit compare survey.csv --cost tanner --cost 'b*time + c*toll' --loss poisson`,
	}
	c := &comparison{}
	c.job = newJob(a, command, c.run)
	addFlags(command, modelGroup, func(flags *pflag.FlagSet) {
		flags.StringArrayVar(&c.costs, "cost", nil, "a cost to rank, as a `FORMULA` or a preset (repeatable)")
	}, c.bindConstraint, c.factors.bind)
	addFlags(command, searchGroup, c.search.bind, func(flags *pflag.FlagSet) {
		flags.Var(parsed(&c.folds.Count, atLeast(2)), "folds", "rank on held-out trips, split into `K` folds")
		flags.Var(parsed(&c.folds.Weight, parsePositive), "record-weight", "`TRIPS` that one survey record stands for; folds never split a record (default 1)")
	})
	addFlags(command, sweepGroup, c.sweep.bind)
	addFlags(command, outputGroup, c.outputs.bindSave, c.outputs.bindReport, c.bindDepth)
	return command
}

func (c *comparison) run(ctx context.Context) error {
	if err := c.prepare(ctx); err != nil {
		return err
	}
	c.folds.Seed = c.engine.seed
	c.task = sweep.Comparison{Folds: c.folds, Kept: c.sweep.path != ""}
	for _, formula := range c.formulas {
		candidate, err := c.search.candidate(c.job, formula)
		if err != nil {
			return err
		}
		c.task.Candidates = append(c.task.Candidates, candidate)
	}
	plan := func(*solver.Model) (sweep.Task, error) { return &c.task, nil }
	return c.runSweep(ctx, c.search.balancings()*float64(len(c.formulas)*(1+c.folds.Count)), plan, func(model *solver.Model, records sweep.Records) error {
		var answers []*answer
		for k := range c.formulas {
			a, err := c.find(ctx, model, records, k)
			if err != nil {
				return err
			}
			answers = append(answers, a)
		}
		foldsErr := c.holdOut(model, records, answers)
		if sweep.EndsAll(foldsErr) {
			return foldsErr
		}
		return c.deliverRanking(ctx, model, answers, foldsErr)
	})
}

// prepare checks the flags and reads the files.
func (c *comparison) prepare(ctx context.Context) error {
	switch {
	case c.search.common.Method == calibrate.Grid:
		return usagef("a grid belongs to one cost; use 'odfit calibrate'")
	case c.folds.Count == 0 && c.folds.Weight != 0:
		return usagef("--record-weight goes with --folds")
	case c.folds.Count > maxFolds:
		return usagef("--folds takes at most %d", maxFolds)
	}
	if err := cmp.Or(c.search.check(c.flags), c.checkSweep(true)); err != nil {
		return err
	}
	c.spec.NeedTrips = true
	if err := c.load(ctx); err != nil {
		return err
	}
	c.warnOfFlattery()
	if !c.search.seeded() && c.folds.Count == 0 {
		c.noteUnusedSeed()
	}
	for _, text := range c.costs {
		formula, err := cost.Parse(text, c.attributes)
		if err != nil {
			return err
		}
		c.formulas = append(c.formulas, formula)
	}
	if c.formulas == nil {
		c.formulas = cost.PaperFormulas(c.attributes)
	}
	if c.formulas == nil {
		return fmt.Errorf("the presets need an attribute named time or dist, and the data has %s; name the costs with --cost", strings.Join(c.attributes, ", "))
	}
	return c.search.checkParams(c.formulas...)
}

// find judges the calibration of formula k. If that failed, the answer has an Error.
func (c *comparison) find(ctx context.Context, model *solver.Model, records sweep.Records, k int) (a *answer, err error) {
	formula, before := c.formulas[k], c.seconds
	var points history
	var trace func(calibrate.Point)
	if c.outputs.report != "" {
		points.course = new(report.Trace)
		trace = points.add
	}
	fit, solving, err := c.task.Fit(ctx, model, records, k, trace)
	c.lap(&c.seconds.Solve)
	if err == nil {
		a = c.fitAnswer(formula, fit, c.search.common.Method.String(), points)
		err = c.judge(ctx, a)
	}
	if sweep.EndsAll(err) {
		return nil, err
	} else if err != nil {
		a = &answer{summary: summary{
			Format: jsonFormat, Cost: formula.String(), Preset: formula.Preset(), Error: err.Error(),
			MaxError: number(math.NaN()), setting: c.setting(model),
		}}
	}
	a.Seconds = seconds{Load: before.Load, Solve: solving + c.seconds.Solve - before.Solve, Statistics: c.seconds.Statistics - before.Statistics}
	return a, nil
}

// holdOut scores the formulas that could be calibrated on trips they have not seen.
func (c *comparison) holdOut(model *solver.Model, records sweep.Records, answers []*answer) error {
	var scored []int
	for k, a := range answers {
		if a.fit != nil {
			scored = append(scored, k)
		}
	}
	if c.folds.Count == 0 || scored == nil {
		return nil
	}
	defer c.lap(&c.seconds.Solve)
	scores, err := c.task.HeldOut(model, records, scored, c.warn)
	for n := range scores {
		answers[scored[n]].setHeldOut(&scores[n])
	}
	return err
}
