package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/odfit/odfit/internal/sweep"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

func init() { register(newCalibrateCommand) }

type calibration struct {
	*job
	cost    string
	search  searchFlags
	targets targetFlags
	// formula is nil if friction factors are the whole cost.
	formula *cost.Formula
}

func newCalibrateCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "calibrate [TABLE] --cost F",
		Short: "Find the parameters of a cost that best explain the observed trips",
		Long:  "Find the parameters of a cost that best explain the observed trips.\n\n" + dataHelp + "\n\n" + formulaHelp(),
		Example: `  odfit calibrate survey.csv --cost time-dist --save model.json --report fit.html
  odfit calibrate --trips trips.omx --attr time=skims.omx:car --cost 'b*time' --loss poisson
  odfit calibrate survey.csv --cost 'a*dist^g' --grid a=0.1:10:0.1 --grid g=0:1:0.01
  odfit calibrate --zones zones.csv --attr time=skims.omx:car --cost 'b*time' --target-mean time=21.5`,
	}
	c := &calibration{}
	c.job = newJob(a, command, c.run)
	addFlags(command, modelGroup, func(flags *pflag.FlagSet) {
		flags.StringVar(&c.cost, "cost", "", "the cost, as a `FORMULA` or a preset")
		c.bindConstraint(flags)
		c.factors.bind(flags)
	})
	addFlags(command, searchGroup, c.search.bind, c.search.bindAxes, c.targets.bind)
	addFlags(command, sweepGroup, c.sweep.bind)
	addFlags(command, outputGroup, c.outputs.bindSave, c.outputs.bindReport, c.outputs.bindTrace, c.bindDepth)
	return command
}

func (c *calibration) run(ctx context.Context) error {
	if err := c.prepare(ctx); err != nil {
		return err
	}
	finish := func(model *solver.Model, records sweep.Records) error {
		a, err := c.find(ctx, model, records)
		if err != nil {
			return err
		}
		return c.deliver(ctx, a)
	}
	if c.sweep.path == "" && c.parts == nil && len(c.processors) < 2 {
		return c.solve(c.search.balancings(), func(model *solver.Model) error { return finish(model, nil) })
	}
	plan, err := c.search.candidate(c.job, c.formula)
	if err != nil {
		return err
	}
	return c.runSweep(ctx, c.search.balancings(), func(model *solver.Model) (sweep.Task, error) { return sweep.NewSearch(model, plan) }, finish)
}

// prepare checks the flags and reads the files.
func (c *calibration) prepare(ctx context.Context) (err error) {
	if c.cost == "" && c.targets.friction.value == "" {
		return usagef("calibrate needs --cost, such as --cost power or --cost 'b*time'; 'odfit compare' tries several")
	}
	if err := cmp.Or(c.targets.check(c.job), c.search.check(c.flags)); err != nil {
		return err
	}
	if c.cost == "" && len(c.search.set.names) > 0 {
		return usagef("--set is for the parameters of --cost")
	}
	if err := c.checkSweep(sweep.Divisible(c.search.common.Method, c.search.profile.names != nil)); err != nil {
		return err
	}
	if err := c.load(ctx); err != nil {
		return err
	}
	c.warnOfFlattery()
	if !c.search.seeded() {
		c.noteUnusedSeed()
	}
	if err := c.targets.load(ctx, c.job); err != nil || c.cost == "" {
		return err
	}
	if c.formula, err = cost.Parse(c.cost, c.attributes); err != nil {
		return err
	}
	if c.outputs.trace != "" {
		// Columns that grow by doubling need twice their size.
		if err := kernels.CheckMemory(16 * c.search.points() * float64(len(c.formula.Params())+2)); err != nil {
			return fmt.Errorf("--trace: %w", err)
		}
	}
	return c.search.checkParams(c.formula)
}

// find is the whole search, or its end if there are records. It writes nothing.
func (c *calibration) find(ctx context.Context, model *solver.Model, records sweep.Records) (*answer, error) {
	c.Stage("calibrating")
	var points history
	fit, err := c.fitCost(ctx, model, records, &points)
	if err == nil && c.targets.districts {
		c.Stage("fitting K-factors")
		fit, err = c.factors.districts.Fit(ctx, fit, c.targets.districtTotals)
	}
	if err != nil {
		return nil, err
	}
	_, _, method := c.targets.chosen()
	return c.fitAnswer(c.formula, fit, cmp.Or(method, c.search.common.Method.String()), points), nil
}

func (c *calibration) fitCost(ctx context.Context, model *solver.Model, records sweep.Records, points *history) (*calibrate.Result, error) {
	target, _, _ := c.targets.chosen()
	if target == "fit-friction" {
		base, err := c.knownFunction(c.formula, c.search.set.values)
		if err == nil {
			base, err = c.withFactors(base)
		}
		if err != nil {
			return nil, err
		}
		return calibrate.FitFriction(ctx, model, base, c.targets.distribution)
	}
	plan, err := c.search.candidate(c.job, c.formula)
	if err != nil {
		return nil, err
	}
	objective := objectiveName(c.search.common.Loss)
	if target != "" {
		objective = "misfit"
	}
	*points = c.record(plan, objective)
	switch target {
	case "target-mean":
		return calibrate.FitMean(ctx, model, plan.Formula, c.targets.distribution.Attribute, c.targets.wantedMean, plan.Settings)
	case "target-lengths":
		return calibrate.FitDistribution(ctx, model, plan.Formula, c.targets.distribution, plan.Settings)
	}
	if records == nil {
		return calibrate.Fit(ctx, model, plan.Formula, plan.Settings)
	}
	search, err := sweep.NewSearch(model, plan)
	if err != nil {
		return nil, err
	}
	return search.Finish(ctx, records)
}

func objectiveName(loss calibrate.Loss) string {
	if loss == calibrate.Poisson {
		return "deviance"
	}
	return "residual"
}
