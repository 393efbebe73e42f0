package main

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

// A parsedFlag is a flag whose value is checked as the command line is read.
type parsedFlag struct {
	text string
	set  func(string) error
}

func (f *parsedFlag) Type() string   { return "value" }
func (f *parsedFlag) String() string { return f.text }

func (f *parsedFlag) Set(text string) error {
	f.text = text
	return f.set(text)
}

// parsed returns a flag that stores what parse makes of its text.
func parsed[T any](value *T, parse func(string) (T, error)) pflag.Value {
	return &parsedFlag{set: func(text string) (err error) {
		*value, err = parse(text)
		return err
	}}
}

// choiceVar adds a flag that takes one of the names, and stores its position.
// The first is the default.
func choiceVar[T ~int](flags *pflag.FlagSet, value *T, name string, names []string, usage string) {
	flags.Var(&parsedFlag{names[0], func(text string) error {
		k := slices.Index(names, strings.ToLower(text))
		if k < 0 {
			return fmt.Errorf("choose one of %s", strings.Join(names, ", "))
		}
		*value = T(k)
		return nil
	}}, name, usage+": "+strings.Join(names, ", "))
}

func parseNumber(text string) (float64, error) {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, fmt.Errorf("%q is not a finite number", text)
	}
	return x, nil
}

func parsePositive(text string) (float64, error) {
	x, err := parseNumber(text)
	if err == nil && x <= 0 {
		err = errors.New("it must be above zero")
	}
	return x, err
}

// atLeast returns a parser of whole numbers.
func atLeast(least int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least {
			return 0, fmt.Errorf("it must be a whole number, at least %d", least)
		}
		return n, nil
	}
}

// parseBound reads LO:HI, where an end that is empty or inf is open.
func parseBound(text string) (cost.Bound, error) {
	ends := strings.Split(text, ":")
	if len(ends) != 2 {
		return cost.Bound{}, errors.New("write NAME=LO:HI, as in a=0:1, or a=0: for an open end")
	}
	bound := cost.Unbounded()
	for k, end := range []*float64{&bound.Low, &bound.High} {
		if x, _ := strconv.ParseFloat(ends[k], 64); ends[k] == "" || x == *end {
			continue
		}
		var err error
		if *end, err = parseNumber(ends[k]); err != nil {
			return bound, err
		}
	}
	if bound.Low > bound.High {
		return bound, errors.New("the low end is above the high end")
	}
	return bound, nil
}

// parseRange reads LO:HI:STEP.
func parseRange(text string) (axis calibrate.Axis, err error) {
	parts := strings.Split(text, ":")
	if len(parts) != 3 {
		return axis, errors.New("write the range as LO:HI:STEP, such as 0.01:1:0.01")
	}
	for k, part := range []*float64{&axis.Low, &axis.High, &axis.Step} {
		if *part, err = parseNumber(parts[k]); err != nil {
			return axis, err
		}
	}
	if axis.Low > axis.High || axis.Step <= 0 {
		return axis, errors.New("the range must run from low to high by a positive step")
	}
	return axis, nil
}

// assignments collects the NAME=VALUE arguments of a repeatable flag.
type assignments[T any] struct {
	names  []string
	values map[string]T
}

func (a *assignments[T]) flag(parse func(string) (T, error)) pflag.Value {
	a.values = map[string]T{}
	return &parsedFlag{set: func(list string) error {
		for text := range strings.SplitSeq(list, ",") {
			name, value, found := strings.Cut(text, "=")
			if name = strings.TrimSpace(name); !found || name == "" {
				return fmt.Errorf("%q needs a name and =, and decimals are written with a point", text)
			}
			if slices.Contains(a.names, name) {
				return fmt.Errorf("%s is given twice", name)
			}
			var err error
			if a.values[name], err = parse(value); err != nil {
				return err
			}
			a.names = append(a.names, name)
		}
		return nil
	}}
}

// among returns the values of the given names alone.
func (a *assignments[T]) among(names []string) map[string]T {
	values := maps.Clone(a.values)
	maps.DeleteFunc(values, func(name string, _ T) bool { return !slices.Contains(names, name) })
	return values
}

// refuseLostValues makes it an error to give a flag an empty value, or a second
// one that would replace the first. A flag that collects values is a
// pflag.SliceValue, or says "repeatable" in its usage.
func refuseLostValues(flags *pflag.FlagSet) {
	flags.VisitAll(func(flag *pflag.Flag) {
		if _, collects := flag.Value.(pflag.SliceValue); flag.NoOptDefVal == "" {
			flag.DefValue = strings.TrimPrefix(flag.DefValue, "[]") // the help hides it only for pflag's own types
			flag.Value = &guardedFlag{Value: flag.Value, repeatable: collects || strings.Contains(flag.Usage, "repeatable")}
		}
	})
}

type guardedFlag struct {
	pflag.Value
	repeatable bool
	given      string
}

func (f *guardedFlag) Set(text string) error {
	switch {
	case text == "":
		return errors.New("it is empty")
	case !f.repeatable && f.given != "" && f.given != text:
		return fmt.Errorf("it takes one value, and already has %q", f.given)
	}
	f.given = text
	return f.Value.Set(text)
}

// refuse returns a usage error for the first of the named flags that was given.
func refuse(flags *pflag.FlagSet, reason string, names ...string) error {
	for _, name := range names {
		if flags.Changed(name) {
			return usagef("--%s %s", name, reason)
		}
	}
	return nil
}
