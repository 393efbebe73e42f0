package report

import (
	"math"
	"slices"

	"github.com/odfit/odfit/solver/calibrate"
)

func rankingSection(fits []Fit) section {
	t := table{Ranked: true, Columns: slices.Concat(
		[]column{{"Rank", ""}, {"Cost", "code"}}, numbers("Fitted", "Residual", "Deviance", "ΔAIC", "R²", "CPC", "Held-out rank", "Held-out excess"), []column{{"", "note"}},
	)}
	t.Note = "Fitted counts the free parameters. ΔAIC is the excess over the least AIC, which charges 2 for each of them."
	if fits[0].HeldOut != nil {
		t.Note += " The held-out excess is over the least " + fits[0].lossName() + " on trips left out of the fit, with its standard error."
	}
	leastAIC := math.Inf(1)
	for _, f := range fits {
		leastAIC = min(leastAIC, f.Statistics.AIC)
	}
	for k, f := range fits {
		var note string
		if !f.Result.Converged {
			note = "not converged"
		} else if slices.Contains(f.Result.AtLimit, true) {
			note = "at a limit"
		}
		heldRank, heldExcess := noValue, noValue
		if held := f.HeldOut; held != nil {
			if heldRank, heldExcess = whole(held.Rank), short(held.Behind, 3); held.Rank > 1 && !math.IsInf(held.Behind, 0) {
				heldExcess += " ± " + short(held.StdError, 2)
			}
		}
		st := f.Statistics
		t.Rows = append(t.Rows, []string{
			whole(k + 1), costText(f.Result.Cost), whole(st.Parameters), number(st.Residual, 6), number(st.Deviance, 6),
			fixed(st.AIC-leastAIC, 1), fixed(st.R2, 4), fixed(st.CPC, 4), heldRank, heldExcess, note,
		})
	}
	return section{ID: "ranking", Title: "Ranking", Tables: []table{t.compact()}}
}

func parameterSection(fits []Fit) section {
	t := table{Columns: slices.Concat(
		[]column{{"Cost", "code"}, {"Parameter", "code"}},
		numbers("Estimate", "Standard error", "95% interval", "Scaled error", "Scaled 95% interval"), []column{{"Note", "note"}},
	)}
	for _, f := range fits {
		for k, e := range f.Statistics.Estimates {
			var name string
			if k == 0 && len(fits) > 1 {
				name = costText(f.Result.Cost)
			}
			t.Rows = append(t.Rows, slices.Concat([]string{name, e.Param, short(e.Value, 6)}, uncertainty(e.Error), uncertainty(e.Scaled), []string{e.Reason}))
			switch {
			case e.Scaled != nil:
				t.Note = "The plain errors take the trips to be Poisson counts. The scaled ones are those times the root of the dispersion; use them if it is well above 1."
			case e.Error != nil && f.Result.Loss == calibrate.MSE:
				t.Note = "The errors are robust (sandwich) errors, which let the variance differ from pair to pair."
			}
		}
	}
	if t.Rows == nil {
		return section{}
	}
	return section{ID: "parameters", Title: "Parameters", Tables: []table{t.compact()}}
}

func uncertainty(u *calibrate.Uncertainty) []string {
	if u == nil {
		return []string{noValue, noValue}
	}
	// The ends get as many digits as tell them apart.
	digits := 4
	for digits < 12 && math.Abs(u.High-u.Low) < math.Abs(u.High)*math.Pow(10, float64(2-digits)) {
		digits++
	}
	return []string{number(u.StdError, 3), number(u.Low, digits) + " to " + number(u.High, digits)}
}
