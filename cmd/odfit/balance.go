package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/odfit/odfit/solver"
)

func init() { register(newBalanceCommand) }

// costFlags are the data's flags that only matter to a cost.
var costFlags = []string{"attr", "k-factors", "missing", "no-path"}

type growth struct{ *job }

func newBalanceCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "balance [TABLE] --zones FILE",
		Short: "Scale the observed matrix to the totals in --zones",
		Long: "Scale the rows and columns of the observed matrix until they meet the totals in --zones\n" +
			"(Furness's method). A pair without trips stays empty, and costs play no part.",
		Example: `  odfit balance survey.csv --zones 2040.csv --out flows.csv
  odfit balance --trips base.omx:car --zones 2040.csv --scale-to productions --out 2040.omx`,
	}
	g := &growth{}
	g.job = newJob(a, command, g.run)
	addFlags(command, modelGroup, g.bindConstraint)
	for _, name := range costFlags {
		g.flags.Lookup(name).Hidden = true
	}
	return command
}

func (g *growth) run(ctx context.Context) error {
	if g.spec.Zones == "" {
		return usagef("balance needs --zones, with the productions and attractions to scale to")
	}
	var err error
	if slices.ContainsFunc(g.spec.Intrazonal, func(rule string) bool { return rule != "exclude" }) {
		err = usagef("--intrazonal can only be exclude, since balance uses no costs")
	}
	if err := cmp.Or(err, refuse(g.flags, "is for costs, and balance uses none", costFlags...)); err != nil {
		return err
	}
	g.spec.NeedTrips, g.spec.NoAttributes = true, true
	if err := g.load(ctx); err != nil {
		return err
	}
	g.noteUnusedSeed()
	if g.changesNothing() {
		g.warn(fmt.Sprintf("the trips already meet the totals, so nothing changes; %s should hold new productions and attractions", g.spec.Zones))
	}
	return g.onProcessor(1, func(settings *solver.Settings) error {
		g.Stage("balancing")
		flows, err := solver.Furness(ctx, g.problem, settings)
		if err != nil {
			return err
		}
		defer flows.Model().Close()
		g.lap(&g.seconds.Solve)
		a := g.flowsAnswer(nil, flows)
		a.ClosedPairs = flows.Model().Problem().Attributes[0].Summary().Closed
		g.warn(a.Warnings...)
		if err := g.write(ctx, a); err != nil {
			return err
		}
		return g.conclude(&a.summary)
	})
}

// changesNothing catches a zone file with the old totals, or with none.
func (g *growth) changesNothing() bool {
	const rounding = 1e-12
	row, colSums := make([]float64, len(g.data.Attractions)), make([]float64, len(g.data.Attractions))
	for i, total := range g.data.Productions {
		g.data.Observed.Row(row, i)
		if !scalar.EqualWithinRel(floats.Sum(row), total, rounding) {
			return false
		}
		floats.Add(colSums, row)
	}
	return floats.EqualApprox(colSums, g.data.Attractions, rounding)
}
