package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

func init() { register(newCalibrateCommand) }

type calibration struct {
	*job
	cost   string
	search searchFlags
}

func newCalibrateCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "calibrate [TABLE] --cost F",
		Short: "Find the parameters of a cost that best explain the observed trips",
		Long:  "Find the parameters of a cost that best explain the observed trips.\n\n" + dataHelp + "\n\n" + formulaHelp(),
		Example: `  odfit calibrate survey.csv --cost time-dist --save model.json
  odfit calibrate --trips trips.omx --attr time=skims.omx:car --cost 'b*time' --loss poisson
  odfit calibrate survey.csv --cost 'a*dist^g' --grid a=0.1:10:0.1 --grid g=0:1:0.01`,
	}
	c := &calibration{}
	c.job = newJob(a, command, c.run)
	addFlags(command, modelGroup, func(flags *pflag.FlagSet) {
		flags.StringVar(&c.cost, "cost", "", "the cost, as a `FORMULA` or a preset")
		c.bindConstraint(flags)
	})
	addFlags(command, searchGroup, c.search.bind)
	addFlags(command, searchGroup, c.search.bindGrid)
	addFlags(command, outputGroup, c.outputs.bindSave)
	return command
}

func (c *calibration) run(ctx context.Context) error {
	if c.cost == "" {
		return usagef("calibrate needs --cost, such as --cost power or --cost 'b*time'; 'odfit compare' tries several")
	}
	if err := c.search.check(c.flags); err != nil {
		return err
	}
	c.spec.NeedTrips = true
	if err := c.load(ctx); err != nil {
		return err
	}
	c.noteUnusedSeed()
	formula, err := cost.Parse(c.cost, c.problem.AttributeNames())
	if err != nil {
		return err
	}
	if err := c.search.checkNames(formula); err != nil {
		return err
	}
	return c.solve(c.search.balancings(), func(model *solver.Model) error {
		c.Stage("calibrating")
		fit, err := calibrate.Fit(ctx, model, formula, c.search.settings(c.job, formula))
		if err != nil {
			return err
		}
		return c.deliver(ctx, c.fitAnswer(fit, methodNames[c.search.method]))
	})
}
