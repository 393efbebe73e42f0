package main

import (
	"fmt"
	"strings"

	"github.com/odfit/odfit/internal/table"
)

// printSummary prints a model as a short table.
func (a *app) printSummary(s *summary) {
	var rows [][]string
	if s.Cost != "" {
		rows = append(rows, []string{"cost", s.Cost})
	}
	rows = append(rows, s.paramRows()...)
	for _, m := range s.Metrics {
		rows = append(rows, []string{m.name, m.value.String()})
	}
	rows = append(rows, []string{"converged", s.convergence()})
	a.Table(append(rows, s.rows(s.Seconds)...))
}

func (s *summary) paramRows() (rows [][]string) {
	for _, m := range s.Params {
		text := m.value.String()
		if spread, found := s.StdErrors.get(m.name); found && spread.finite() {
			text = fmt.Sprintf("%-10s ± %s", text, spread.digits(3))
		}
		rows = append(rows, []string{"  " + m.name, text})
	}
	return rows
}

func (s *summary) paramList() string {
	var params []string
	for _, m := range s.Params {
		params = append(params, m.name+"="+m.value.String())
	}
	return strings.Join(params, " ")
}

func (s *summary) convergence() string {
	verdict, work := "yes", table.Count(s.Iterations, "iteration")
	if !s.Converged {
		verdict = "NO"
	}
	if s.Evaluations > 0 {
		work = table.Count(s.Evaluations, "evaluation")
	}
	return fmt.Sprintf("%s, after %s; totals are met to %s", verdict, work, s.MaxError.digits(2))
}
