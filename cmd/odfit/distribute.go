package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/odfit/odfit/solver"
)

func init() { register(newDistributeCommand) }

type distribution struct {
	*job
	known knownCost
}

func newDistributeCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "distribute [TABLE] (--cost F | --model FILE)",
		Short: "Compute the flows for known parameters",
		Long: "Compute the flows for known parameters: a forecast, if the totals or costs are new. Observed\n" +
			"trips are not needed; if there are some, the flows are compared with them.\n\n" + dataHelp + "\n\n" + formulaHelp(),
		Example: `  odfit distribute survey.csv --cost '0.076*time' --out flows.csv
  odfit distribute survey.csv --cost power --set a=0.6 --set g=0.7
  odfit distribute --model model.json --zones 2040.csv --attr time=2040.omx:car --out flows.omx
  odfit distribute --zones points.csv --cost '0.9*dist^0.7' --out flows.csv.gz --min-trips 0.01`,
	}
	d := &distribution{}
	d.job = newJob(a, command, d.run)
	addFlags(command, modelGroup, d.known.bind, d.bindConstraint, d.factors.bind)
	addFlags(command, outputGroup, d.outputs.bindSave, d.outputs.bindReport, d.bindDepth)
	return command
}

func (d *distribution) run(ctx context.Context) error {
	given, err := d.known.load(ctx, d.job)
	if err != nil {
		return err
	}
	fn, err := d.withFactors(given)
	if err != nil {
		return err
	}
	d.noteUnusedSeed()
	return d.solve(1, func(model *solver.Model) error {
		d.Stage("balancing")
		flows, err := model.Balance(ctx, fn, &solver.Options{Progress: d.balancingProgress(model)})
		if err != nil {
			return err
		}
		return d.deliver(ctx, d.flowsAnswer(given.Formula, flows))
	})
}
