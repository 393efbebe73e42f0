package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/odfit/odfit/internal/modelfile"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// knownCost is a cost with nothing to calibrate, from flags or from a model file.
type knownCost struct {
	text, path string
	set        assignments[float64]
}

func (k *knownCost) bind(flags *pflag.FlagSet) {
	flags.StringVar(&k.text, "cost", "", "the cost, as a `FORMULA` or a preset")
	flags.StringVar(&k.path, "model", "", "take the cost and its settings from a `FILE` that --save wrote")
	flags.Var(k.set.flag(parseNumber), "set", "give a parameter its value, as `a=V`, or change the model's (repeatable)")
}

// load reads the job's data, and returns the cost on it.
func (k *knownCost) load(ctx context.Context, j *job) (cost.Function, error) {
	switch {
	case k.path != "" && k.text != "":
		return cost.Function{}, usagef("give --cost or --model, not both")
	case k.path != "":
		return k.loadWithModel(ctx, j)
	case k.text == "":
		return cost.Function{}, usagef("give the cost with --cost, such as --cost '0.1*time', or with --model")
	}
	if err := j.load(ctx); err != nil {
		return cost.Function{}, err
	}
	formula, err := cost.Parse(k.text, j.problem.AttributeNames())
	if err != nil {
		return cost.Function{}, err
	}
	fn, err := formula.With(k.set.values)
	if err != nil {
		return fn, usagef("%w; each parameter needs --set NAME=VALUE, and the attributes are %s", err, strings.Join(j.problem.AttributeNames(), ", "))
	}
	return fn, nil
}

func (k *knownCost) loadWithModel(ctx context.Context, j *job) (fn cost.Function, err error) {
	model, err := modelfile.Read(k.path)
	if err != nil {
		return fn, err
	}
	for _, name := range k.set.names {
		if _, found := model.Params[name]; !found {
			return fn, usagef("--set %s: the model in %s has no such parameter", name, k.path)
		}
		model.Params[name] = k.set.values[name]
	}
	if model.NeedsKFactors && j.spec.KFactors == "" {
		return fn, fmt.Errorf("%s was calibrated with a matrix of K-factors; give it with --k-factors", k.path)
	}
	j.inputs = append(j.inputs, k.path)
	constraint := solver.Constraint(slices.Index(modelfile.Constraints, model.Constraint))
	if !j.flags.Changed("constraint") {
		j.constraint = constraint
	} else if j.constraint != constraint {
		j.warn(fmt.Sprintf("--constraint replaces the model's, which is %s", model.Constraint))
	}
	inherited := slices.Concat(
		inherit(j, "intrazonal", &j.spec.Intrazonal, model.Intrazonal),
		inherit(j, "missing", &j.spec.Missing, model.Missing),
		inherit(j, "no-path", &j.spec.NoPath, model.NoPath))
	if err := j.load(ctx); err != nil {
		// A rule that the user did not type would make the message a riddle.
		if slices.ContainsFunc(inherited, func(flag string) bool { return strings.Contains(err.Error(), flag) }) {
			err = statusError{exitFailed, fmt.Errorf("%w\n%s supplies %s; the same flag on the command line replaces it", err, k.path, strings.Join(inherited, " and "))}
		}
		return fn, err
	}
	if fn, err = model.Function(j.problem.AttributeNames()); err != nil {
		return fn, fmt.Errorf("%s: %w", k.path, err)
	}
	return fn, nil
}

// inherit gives a flag the model's values unless the command line has its own.
// It returns the flag's name if it took any.
func inherit[T comparable](j *job, name string, values *[]T, saved []T) []string {
	if len(saved) == 0 {
		return nil
	}
	if !j.flags.Changed(name) {
		*values = saved
		return []string{"--" + name}
	}
	if !slices.Equal(*values, saved) {
		j.warn(fmt.Sprintf("--%s replaces the model's, which is %s", name, strings.Trim(fmt.Sprint(saved), "[]")))
	}
	return nil
}
