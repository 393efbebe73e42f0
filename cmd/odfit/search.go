package main

import (
	"slices"

	"github.com/spf13/pflag"

	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

var methodNames = []string{"auto", "grid"}

// searchFlags say how parameters are searched.
type searchFlags struct {
	loss   calibrate.Loss
	method calibrate.Method
	set    assignments[float64]
	bounds assignments[cost.Bound]
	grid   assignments[calibrate.Axis]
}

func (s *searchFlags) bind(flags *pflag.FlagSet) {
	choiceVar(flags, &s.loss, "loss", []string{"mse", "poisson"}, "`NAME` of what is minimised")
	choiceVar(flags, &s.method, "method", methodNames, "`NAME` of the search")
	flags.Var(s.set.flag(parseNumber), "set", "hold a parameter at a value, as `a=V` (repeatable)")
	flags.Var(s.bounds.flag(parseBound), "bound", "keep a parameter within `a=LO:HI`; an empty end is open (repeatable)")
}

func (s *searchFlags) bindGrid(flags *pflag.FlagSet) {
	flags.Var(s.grid.flag(parseRange), "grid", "try the values `a=LO:HI:STEP` of a parameter; implies --method grid (repeatable)")
}

func (s *searchFlags) check(flags *pflag.FlagSet) error {
	if len(s.grid.names) > 0 && !flags.Changed("method") {
		s.method = calibrate.Grid
	}
	if s.method != calibrate.Grid {
		return refuse(flags, "goes with --method grid", "grid")
	}
	if len(s.grid.names) == 0 {
		return usagef("--method grid needs --grid a=LO:HI:STEP for each parameter")
	}
	for _, name := range s.grid.names {
		if slices.Contains(s.set.names, name) || slices.Contains(s.bounds.names, name) {
			return usagef("%s has a --grid, so it takes no --set or --bound", name)
		}
	}
	return nil
}

// checkNames refuses a parameter that none of the formulas has.
func (s *searchFlags) checkNames(formulas ...*cost.Formula) error {
	for _, name := range slices.Concat(s.set.names, s.bounds.names, s.grid.names) {
		if !slices.ContainsFunc(formulas, func(f *cost.Formula) bool { return slices.Contains(f.Params(), name) }) {
			_, err := formulas[0].Index(name)
			return usagef("%w", err)
		}
	}
	return nil
}

// settings applies those of the flags that concern a formula's parameters.
func (s *searchFlags) settings(j *job, formula *cost.Formula) *calibrate.Settings {
	settings := &calibrate.Settings{
		Loss: s.loss, Method: s.method, Fixed: s.set.among(formula.Params()), Bounds: s.bounds.among(formula.Params()),
		Seed: j.engine.seed, Progress: j.Progress,
	}
	for _, name := range s.grid.names {
		axis := s.grid.values[name]
		axis.Param = name
		settings.Grid = append(settings.Grid, axis)
	}
	return settings
}

// balancings is a rough count of one search's balancings, for choosing a backend.
func (s *searchFlags) balancings() float64 {
	if s.method == calibrate.Auto {
		return 30
	}
	points := 1.0
	for _, axis := range s.grid.values {
		points *= 1 + (axis.High-axis.Low)/axis.Step
	}
	return points
}
