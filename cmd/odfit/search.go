package main

import (
	"cmp"
	"slices"

	"github.com/spf13/pflag"

	"github.com/odfit/odfit/internal/limits"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

// searchFlags say how parameters are searched.
type searchFlags struct {
	// common holds the settings that do not name a parameter.
	common        calibrate.Settings
	set           assignments[float64]
	bounds        assignments[cost.Bound]
	grid, profile assignments[calibrate.Axis]
}

func (s *searchFlags) bind(flags *pflag.FlagSet) {
	choiceVar(flags, &s.common.Loss, "loss", []string{"mse", "poisson"}, "`NAME` of what is minimised")
	choiceVar(flags, &s.common.Method, "method", []string{"auto", "grid", "anneal", "multistart", "broken-lines"}, "`NAME` of the search")
	flags.Var(s.set.flag(parseNumber), "set", "hold a parameter at a value, as `a=V` (repeatable)")
	flags.Var(s.bounds.flag(parseBound), "bound", "keep a parameter within `a=LO:HI`; an empty end is open (repeatable)")
	flags.Var(parsed(&s.common.Starts, atLeast(1)), "starts", "`NUMBER` of starts of multistart (default 16)")
	flags.Var(parsed(&s.common.Evaluations, atLeast(1)), "evaluations", "`NUMBER` of steps of anneal (default 400 a parameter), or the most of broken-lines (default 10,000)")
	flags.Var(parsed(&s.common.Lipschitz, parsePositive), "lipschitz", "steepest `SLOPE` of the loss, for broken-lines (default: estimated)")
}

// bindAxes adds the flags that suit one formula alone.
func (s *searchFlags) bindAxes(flags *pflag.FlagSet) {
	flags.Var(s.grid.flag(parseRange), "grid", "try the values `a=LO:HI:STEP` of a parameter; implies --method grid (repeatable)")
	flags.Var(s.profile.flag(parseRange), "profile", "hold a parameter at each of `g=LO:HI:STEP`, and search the others there")
}

func (s *searchFlags) check(flags *pflag.FlagSet) error {
	if len(s.grid.names) > 0 && !flags.Changed("method") {
		s.common.Method = calibrate.Grid
	}
	only := func(flag, names string, methods ...calibrate.Method) error {
		if slices.Contains(methods, s.common.Method) {
			return nil
		}
		return refuse(flags, "goes with --method "+names, flag)
	}
	switch {
	case s.common.Method == calibrate.Grid && len(s.grid.names) == 0:
		return usagef("--method grid needs --grid a=LO:HI:STEP for each parameter")
	case len(s.profile.names) > 1:
		return usagef("--profile takes one parameter")
	case s.points() > limits.MaxGridPoints:
		return usagef("the grid has %.3g points; the limit is %d", s.points(), limits.MaxGridPoints)
	}
	for _, name := range slices.Concat(s.grid.names, s.profile.names) {
		if count(name, s.grid.names, s.profile.names, s.set.names, s.bounds.names) > 1 {
			return usagef("%s takes its values from one --grid or --profile, and no --set or --bound beside it", name)
		}
	}
	for name, bound := range s.bounds.values {
		if x, held := s.set.values[name]; held && (x < bound.Low || x > bound.High) {
			return usagef("--set puts %s outside its --bound", name)
		}
	}
	return cmp.Or(
		only("grid", "grid", calibrate.Grid), only("starts", "multistart", calibrate.Multistart),
		only("evaluations", "anneal or broken-lines", calibrate.Anneal, calibrate.BrokenLines), only("lipschitz", "broken-lines", calibrate.BrokenLines))
}

func count(name string, lists ...[]string) (n int) {
	for _, list := range lists {
		if slices.Contains(list, name) {
			n++
		}
	}
	return n
}

// checkParams refuses a parameter that none of the formulas has, and formulas that do not suit the method.
func (s *searchFlags) checkParams(formulas ...*cost.Formula) error {
	for _, name := range slices.Concat(s.set.names, s.bounds.names, s.grid.names, s.profile.names) {
		if !slices.ContainsFunc(formulas, func(f *cost.Formula) bool { return slices.Contains(f.Params(), name) }) {
			_, err := formulas[0].Index(name)
			return usagef("%w", err)
		}
	}
	free := slices.DeleteFunc(formulas[0].Params(), func(name string) bool {
		bound, bounded := s.bounds.values[name]
		return count(name, s.set.names, s.grid.names, s.profile.names) > 0 || bounded && bound.Low == bound.High
	})
	switch method := s.common.Method; {
	case method == calibrate.Grid && len(free) > 0:
		return usagef("%s needs a --grid too, or --set", free[0])
	case method == calibrate.BrokenLines && len(formulas) == 1 && len(free) != 1:
		return usagef("broken-lines searches one free parameter, and %s has %d; --set holds one", formulas[0], len(free))
	}
	return nil
}

func (s *searchFlags) seeded() bool {
	return s.common.Method == calibrate.Anneal || s.common.Method == calibrate.Multistart
}

// candidate returns the search of a formula, under those of the flags that concern its parameters.
func (s *searchFlags) candidate(j *job, formula *cost.Formula) (calibrate.Candidate, error) {
	settings := s.common
	settings.Fixed, settings.Bounds = s.set.among(formula.Params()), s.bounds.among(formula.Params())
	settings.Seed, settings.Progress, settings.Grid = j.engine.seed, j.Progress, axesOf(s.grid)
	if profile := axesOf(s.profile); profile != nil {
		settings.Profile = &profile[0]
	}
	return j.candidate(formula, &settings)
}

func axesOf(flag assignments[calibrate.Axis]) (axes []calibrate.Axis) {
	for _, name := range flag.names {
		axis := flag.values[name]
		axis.Param = name
		axes = append(axes, axis)
	}
	return axes
}

// points is the product of the lengths of all axes, as a float so that it cannot overflow.
func (s *searchFlags) points() float64 {
	points := 1.0
	for _, axis := range slices.Concat(axesOf(s.grid), axesOf(s.profile)) {
		points *= 1 + (axis.High-axis.Low)/axis.Step
	}
	return points
}

// descentBalancings is about how many balancings one descent takes.
const descentBalancings = 30

// balancings is a rough count of one search's balancings, for choosing a backend.
func (s *searchFlags) balancings() float64 {

	each := map[calibrate.Method]float64{
		calibrate.Auto: descentBalancings, calibrate.Grid: 1, calibrate.Multistart: descentBalancings * float64(cmp.Or(s.common.Starts, 16)),
		calibrate.Anneal: float64(cmp.Or(s.common.Evaluations, 1000)), calibrate.BrokenLines: float64(cmp.Or(s.common.Evaluations, 1000)),
	}
	return each[s.common.Method] * s.points()
}
