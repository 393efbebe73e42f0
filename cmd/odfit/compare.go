package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

func init() { register(newCompareCommand) }

type comparison struct {
	*job
	costs  []string
	search searchFlags
}

func newCompareCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "compare [TABLE]",
		Short: "Calibrate several costs and rank them",
		Long: "Calibrate several costs and rank them: by default the first five presets, as far as the\n" +
			"data's attributes allow. --out and --save write the best.\n\n" + dataHelp + "\n\n" + formulaHelp(),
		Example: `  odfit compare survey.csv
  odfit compare survey.csv --cost tanner --cost 'b*time + c*toll' --loss poisson`,
	}
	c := &comparison{}
	c.job = newJob(a, command, c.run)
	addFlags(command, modelGroup, func(flags *pflag.FlagSet) {
		flags.StringArrayVar(&c.costs, "cost", nil, "a cost to rank, as a `FORMULA` or a preset (repeatable)")
		c.bindConstraint(flags)
	})
	addFlags(command, searchGroup, c.search.bind)
	addFlags(command, outputGroup, c.outputs.bindSave)
	return command
}

func (c *comparison) run(ctx context.Context) error {
	if c.search.method == calibrate.Grid {
		return usagef("a grid belongs to one cost; use 'odfit calibrate'")
	}
	c.spec.NeedTrips = true
	if err := c.load(ctx); err != nil {
		return err
	}
	c.noteUnusedSeed()
	formulas, err := c.formulas()
	if err != nil {
		return err
	}
	if err := c.search.checkNames(formulas...); err != nil {
		return err
	}
	return c.solve(c.search.balancings()*float64(len(formulas)), func(model *solver.Model) error {
		answers, err := c.fitAll(ctx, model, formulas)
		if err != nil {
			return err
		}
		return c.deliverRanking(ctx, model, answers)
	})
}

func (c *comparison) formulas() (formulas []*cost.Formula, err error) {
	attributes := c.problem.AttributeNames()
	for _, text := range c.costs {
		formula, err := cost.Parse(text, attributes)
		if err != nil {
			return nil, err
		}
		formulas = append(formulas, formula)
	}
	if formulas == nil {
		formulas = cost.PaperFormulas(attributes)
	}
	if formulas == nil {
		return nil, fmt.Errorf("the presets need an attribute named time or dist, and the data has %s; name the costs with --cost", strings.Join(attributes, ", "))
	}
	return formulas, nil
}

// fitAll calibrates each formula. One that fails gives an answer with an Error.
func (c *comparison) fitAll(ctx context.Context, model *solver.Model, formulas []*cost.Formula) (answers []*answer, err error) {
	for k, formula := range formulas {
		c.Stage(fmt.Sprintf("calibrating %s (%d of %d)", formula, k+1, len(formulas)))
		before := c.seconds
		fit, err := calibrate.Fit(ctx, model, formula, c.search.settings(c.job, formula))
		c.lap(&c.seconds.Solve)
		var a *answer
		if err == nil {
			a = c.fitAnswer(fit, methodNames[c.search.method])
			err = c.judge(ctx, a)
		}
		if errors.Is(err, context.Canceled) || errors.Is(err, kernels.ErrDevice) {
			return nil, err
		} else if err != nil {
			a = c.failedAnswer(model, formula, err)
		}
		a.Seconds = seconds{Solve: c.seconds.Solve - before.Solve, Statistics: c.seconds.Statistics - before.Statistics}
		answers = append(answers, a)
	}
	return answers, nil
}

func (c *comparison) failedAnswer(model *solver.Model, formula *cost.Formula, err error) *answer {
	return &answer{summary: summary{
		Format: jsonFormat, Cost: formula.String(), Preset: formula.Preset(), Error: err.Error(),
		MaxError: number(math.NaN()), setting: c.setting(model),
	}}
}

// rank puts converged models first, then the others, then failures, and each group by its loss.
func rank(answers []*answer) {
	key := func(a *answer) (group int, loss float64) {
		switch {
		case a.fit == nil:
			return 2, 0
		case !a.Converged:
			group = 1
		}
		return group, a.fit.Objective
	}
	slices.SortStableFunc(answers, func(a, b *answer) int {
		groupA, lossA := key(a)
		groupB, lossB := key(b)
		return cmp.Or(cmp.Compare(groupA, groupB), cmp.Compare(lossA, lossB))
	})
}

// A ranking is what compare --json prints.
type ranking struct {
	Format int        `json:"format"`
	Models []*summary `json:"models"`
	setting
	Warnings []string `json:"warnings"`
	Seconds  seconds  `json:"seconds"`
}

func (c *comparison) deliverRanking(ctx context.Context, model *solver.Model, answers []*answer) error {
	rank(answers)
	r := &ranking{Format: jsonFormat, setting: c.setting(model)}
	shared := slices.Clone(c.warnings)
	for _, a := range answers {
		for _, warning := range a.Warnings {
			if slices.ContainsFunc(answers, func(other *answer) bool { return other.fit != nil && !slices.Contains(other.Warnings, warning) }) {
				warning = a.Cost + ": " + warning
			}
			c.warn(warning)
		}
		r.Models = append(r.Models, &a.summary)
	}
	if err := c.write(ctx, answers[0]); err != nil {
		return err
	}
	for _, s := range r.Models {
		s.Warnings, s.Seconds.Load = append(append([]string{}, shared...), s.Warnings...), c.seconds.Load
	}
	r.Warnings, r.Seconds = append([]string{}, c.warnings...), c.seconds
	if !c.outputs.json {
		c.printRanking(r)
	} else if err := c.JSON(r); err != nil {
		return err
	}
	return c.verdict(answers)
}

func (c *comparison) verdict(answers []*answer) error {
	var faults []string
	status := exitNotConverged
	for _, a := range answers {
		if a.Error != "" {
			status, faults = exitFailed, append(faults, a.Cost+": "+a.Error)
		} else if !a.Converged {
			faults = append(faults, a.Cost+": not converged")
		}
	}
	if faults == nil {
		return nil
	}
	headline := fmt.Sprintf("%d of %d models did not reach an answer", len(faults), len(answers))
	if len(faults) == len(answers) {
		headline += c.withheld()
	}
	return statusError{status, errors.New(headline + "\n" + strings.Join(faults, "\n"))}
}

func (c *comparison) printRanking(r *ranking) {
	columns := []string{"residual", "deviance", "cpc"}
	rows := [][]string{slices.Concat([]string{"", "cost"}, columns, []string{"parameters"})}
	for k, s := range r.Models {
		row := []string{strconv.Itoa(k + 1), s.Cost}
		for _, name := range columns {
			value, found := s.Metrics.get(name)
			if !found {
				value = number(math.NaN())
			}
			row = append(row, value.String())
		}
		switch {
		case s.Error != "":
			row = append(row, "FAILED")
		case !s.Converged:
			row = append(row, s.paramList()+" (NOT CONVERGED)")
		default:
			row = append(row, s.paramList())
		}
		rows = append(rows, row)
	}
	c.Table(rows)
	c.Linef("")
	c.Table(r.rows(r.Seconds))
}
