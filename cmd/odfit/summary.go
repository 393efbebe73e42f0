package main

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/odfit/odfit/internal/modelfile"
	"github.com/odfit/odfit/internal/table"
	"github.com/odfit/odfit/solver"
)

// jsonFormat is the version of the objects that --json prints.
const jsonFormat = 1

// A number is written as null if it is NaN or infinite.
type number float64

func (x number) finite() bool { return !math.IsNaN(float64(x)) && !math.IsInf(float64(x), 0) }

func (x number) MarshalJSON() ([]byte, error) {
	if !x.finite() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(x))
}

func (x number) digits(count int) string {
	if !x.finite() {
		return "-"
	}
	if size := math.Abs(float64(x)); size >= math.Pow10(count-1) && size < 1e12 {
		return strconv.FormatFloat(float64(x), 'f', 0, 64)
	}
	return strconv.FormatFloat(float64(x), 'g', count, 64)
}

func (x number) String() string { return x.digits(6) }

// An object is a JSON object whose members keep their order.
type object[T any] []member[T]

type member[T any] struct {
	name  string
	value T
}

func (o *object[T]) add(name string, value T) { *o = append(*o, member[T]{name, value}) }

func (o object[T]) get(name string) (value T, found bool) {
	for _, m := range o {
		if m.name == name {
			return m.value, true
		}
	}
	return value, false
}

func (o object[T]) MarshalJSON() ([]byte, error) {
	var members []string
	for _, m := range o {
		text, err := json.Marshal(map[string]T{m.name: m.value})
		if err != nil {
			return nil, err
		}
		members = append(members, string(text[1:len(text)-1]))
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

type seconds struct {
	Load       float64 `json:"load"`
	Solve      float64 `json:"solve"`
	Statistics float64 `json:"statistics"`
	Write      float64 `json:"write"`
}

// A setting describes the data, and what it was balanced on.
type setting struct {
	Origins      int    `json:"origins"`
	Destinations int    `json:"destinations"`
	ClosedPairs  int    `json:"closed_pairs"`
	Trips        number `json:"trips"`
	Constraint   string `json:"constraint"`
	Solver       string `json:"solver"`
	Tolerance    number `json:"tolerance"`
	Backend      string `json:"backend"`
	Device       string `json:"device"`
	Precision    string `json:"precision"`
}

func (j *job) setting(model *solver.Model) setting {
	rows, cols := model.Dims()
	s := model.Settings()
	return setting{
		Origins: rows, Destinations: cols, ClosedPairs: j.data.Closed, Trips: number(model.Trips()),
		Constraint: modelfile.Constraints[j.constraint], Solver: s.Method.String(), Tolerance: number(s.Tolerance),
		Backend: s.Backend.Name(), Device: j.processor.Device, Precision: s.Precision.String(),
	}
}

func (s setting) rows(elapsed seconds) [][]string {
	zones := table.Count(s.Origins, "zone")
	if s.Origins != s.Destinations {
		zones = table.Count(s.Origins, "origin") + ", " + table.Count(s.Destinations, "destination")
	}
	return [][]string{
		{"data", fmt.Sprintf("%s, %s trips, %s", zones, s.Trips, table.Count(s.ClosedPairs, "closed pair"))},
		{"run", fmt.Sprintf("%s s on %s (%s), %s", number(elapsed.Solve).digits(3), s.Backend, s.Device, s.Precision)},
	}
}

// A summary is what is printed of one model, as JSON or as a table.
type summary struct {
	Format    int            `json:"format"`
	Cost      string         `json:"cost"`
	Preset    string         `json:"preset,omitempty"`
	Params    object[number] `json:"params"`
	StdErrors object[number] `json:"std_errors"`
	Metrics   object[number] `json:"metrics"`

	Loss        string `json:"loss,omitempty"`
	Method      string `json:"method,omitempty"`
	Evaluations int    `json:"evaluations,omitempty"`
	Unconverged *int   `json:"unconverged,omitempty"`

	Converged  bool   `json:"converged"`
	MaxError   number `json:"max_error"`
	Iterations int    `json:"iterations"`
	// Error says why a model of a comparison has no result.
	Error string `json:"error,omitempty"`
	setting
	Warnings []string `json:"warnings"`
	Seconds  seconds  `json:"seconds"`
}

// nullWarnings names the numbers that JSON cannot hold.
func (s *summary) nullWarnings() (warnings []string) {
	for _, m := range s.Metrics {
		switch {
		case m.value.finite():
		case m.name == "deviance":
			warnings = append(warnings, "the deviance is infinite, since trips were observed where the model allows none")
		default:
			warnings = append(warnings, fmt.Sprintf("%s has no finite value on this data", m.name))
		}
	}
	for _, m := range s.StdErrors {
		if !m.value.finite() {
			warnings = append(warnings, fmt.Sprintf("%s has no standard error", m.name))
		}
	}
	return warnings
}
