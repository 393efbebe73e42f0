package main

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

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
}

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
	addFlags(command, outputGroup, c.outputs.bindSave, c.outputs.bindReport, c.bindDepth)
	return command
}

func (c *comparison) run(ctx context.Context) error {
	if err := c.prepare(ctx); err != nil {
		return err
	}
	return c.solve(c.search.balancings()*float64(len(c.formulas)*(1+c.folds.Count)), func(model *solver.Model) error {
		var answers []*answer
		for k := range c.formulas {
			a, err := c.find(ctx, model, k)
			if err != nil {
				return err
			}
			answers = append(answers, a)
		}
		foldsErr := c.holdOut(ctx, model, answers)
		if endsAll(foldsErr) {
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
	}
	if err := c.search.check(c.flags); err != nil {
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

// find calibrates and judges formula k. If that fails, the answer has an Error.
func (c *comparison) find(ctx context.Context, model *solver.Model, k int) (*answer, error) {
	formula, before := c.formulas[k], c.seconds
	c.Stage(fmt.Sprintf("calibrating %s (%d of %d)", formula, k+1, len(c.formulas)))
	a, err := c.fitFormula(ctx, model, formula)
	c.lap(&c.seconds.Solve)
	if err == nil {
		err = c.judge(ctx, a)
	}
	if endsAll(err) {
		return nil, err
	} else if err != nil {
		a = &answer{summary: summary{
			Format: jsonFormat, Cost: formula.String(), Preset: formula.Preset(), Error: err.Error(),
			MaxError: number(math.NaN()), setting: c.setting(model),
		}}
	}
	a.Seconds = seconds{Load: before.Load, Solve: c.seconds.Solve - before.Solve, Statistics: c.seconds.Statistics - before.Statistics}
	return a, nil
}

func (c *comparison) fitFormula(ctx context.Context, model *solver.Model, formula *cost.Formula) (*answer, error) {
	plan, err := c.search.candidate(c.job, formula)
	if err != nil {
		return nil, err
	}
	points := c.record(plan, objectiveName(plan.Settings.Loss))
	fit, err := calibrate.Fit(ctx, model, plan.Formula, plan.Settings)
	if err != nil {
		return nil, err
	}
	return c.fitAnswer(formula, fit, plan.Settings.Method.String(), points), nil
}

// holdOut scores the formulas that could be calibrated on trips they have not seen.
func (c *comparison) holdOut(ctx context.Context, model *solver.Model, answers []*answer) error {
	var scored []*answer
	var candidates []calibrate.Candidate
	for k, a := range answers {
		if candidate, err := c.search.candidate(c.job, c.formulas[k]); err == nil && a.fit != nil {
			scored, candidates = append(scored, a), append(candidates, candidate)
		}
	}
	if c.folds.Count == 0 || scored == nil {
		return nil
	}
	defer c.lap(&c.seconds.Solve)
	c.Stage("holding trips out")
	c.folds.Seed = c.engine.seed
	folds, err := calibrate.PlanFolds(model, candidates, c.folds)
	if err != nil {
		return err
	}
	c.warn(folds.Warnings...)
	scores, err := folds.RunAll(ctx, model, c.Progress)
	for k := range scores {
		scored[k].setHeldOut(&scores[k])
	}
	return err
}
