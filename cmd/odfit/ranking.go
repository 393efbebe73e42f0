package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
)

// A ranking is what compare prints.
type ranking struct {
	Format int        `json:"format"`
	Models []*summary `json:"models"`
	setting
	Warnings []string `json:"warnings"`
	Seconds  seconds  `json:"seconds"`
}

type heldOutSummary struct {
	Objective number `json:"objective"`
	Behind    number `json:"behind"`
	StdError  number `json:"std_error"`
	Converged bool   `json:"converged"`
}

func (a *answer) setHeldOut(score *calibrate.HeldOut) {
	a.heldOut = score
	a.HeldOut = &heldOutSummary{number(score.Objective), number(score.Behind), number(score.StdError), score.Converged}
	if !score.Converged {
		a.Warnings = append(a.Warnings, "some folds did not converge, so the held-out loss is uncertain")
	}
}

// rank puts converged models first, then the others, then failures. Each group
// goes by its loss: that on the held-out trips, if there is one.
func rank(answers []*answer) {
	key := func(a *answer) (group int, loss float64) {
		switch {
		case a.fit == nil:
			return 2, 0
		case !a.Converged:
			group = 1
		}
		if a.heldOut != nil {
			return group, a.heldOut.Objective
		}
		return group, a.fit.Objective
	}
	slices.SortStableFunc(answers, func(a, b *answer) int {
		groupA, lossA := key(a)
		groupB, lossB := key(b)
		return cmp.Or(cmp.Compare(groupA, groupB), cmp.Compare(lossA, lossB))
	})
}

// deliverRanking writes the outputs and prints the models, even if some of them, or the folds, failed.
func (c *comparison) deliverRanking(ctx context.Context, model *solver.Model, answers []*answer, foldsErr error) error {
	rank(answers)
	r := &ranking{Format: jsonFormat, setting: c.setting(model)}
	shared := slices.Clone(c.warnings)
	for _, a := range answers {
		a.Warnings = append(a.Warnings, a.nullWarnings()...)
		r.Models = append(r.Models, &a.summary)
	}
	c.warnOfModels(answers)
	if foldsErr != nil {
		// The best on all the trips is not the model that was asked for.
		foldsErr = fmt.Errorf("the ranking is on all the trips, since the folds failed%s: %w", c.withheld(), foldsErr)
		c.outputs.flows, c.outputs.model = "", ""
	}
	if err := c.write(ctx, answers...); err != nil {
		return err
	}
	for _, s := range r.Models {
		s.Warnings = append(append([]string{}, shared...), s.Warnings...)
	}
	r.Warnings, r.Seconds = append([]string{}, c.warnings...), c.seconds
	if !c.outputs.json {
		c.printRanking(r)
	} else if err := c.JSON(r); err != nil {
		return err
	}
	return cmp.Or(foldsErr, c.verdict(answers))
}

// warnOfModels names the model in each warning that is not true of all.
func (c *comparison) warnOfModels(answers []*answer) {
	for _, a := range answers {
		for _, warning := range a.Warnings {
			if slices.ContainsFunc(answers, func(other *answer) bool { return other.fit != nil && !slices.Contains(other.Warnings, warning) }) {
				warning = a.Cost + ": " + warning
			}
			c.warn(warning)
		}
	}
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
	header := []string{"", "cost", "residual", "deviance", "AIC", "CPC", "parameters"}
	if r.Models[0].HeldOut != nil {
		header = slices.Insert(header, 2, "held out", "behind")
	}
	rows := [][]string{header}
	for k, s := range r.Models {
		row := []string{strconv.Itoa(k + 1), s.Cost}
		if s.Error != "" {
			rows = append(rows, append(row, "FAILED", ""))
			continue
		}
		if h := s.HeldOut; h != nil {
			row = append(row, h.Objective.String(), h.Behind.digits(3)+" ± "+h.StdError.digits(2))
		}
		rows = append(rows, append(row, s.metric("residual").String(), s.metric("deviance").String(), s.metric("aic").String(),
			s.metric("cpc").digits(4), paramList(s.Params, s.Converged)))
	}
	c.Table(rows)
	c.Linef("")
	c.Table(r.rows(r.Seconds))
}
