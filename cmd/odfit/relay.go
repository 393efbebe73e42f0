package main

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// This file serves merge and submit, which work on another command's line.

// sweepCommand returns the command that a line names, if it can be a sweep.
func (a *app) sweepCommand(line []string) (command *cobra.Command, args []string, err error) {
	root := &cobra.Command{}
	root.AddCommand(newCalibrateCommand(a), newCompareCommand(a))
	if command, args, err = root.Find(line); err != nil || command == root {
		return nil, nil, usagef("a sweep's command starts with calibrate or compare")
	}
	refuseLostValues(command.Flags())
	return command, args, nil
}

func runCommand(ctx context.Context, command *cobra.Command, args []string) error {
	err := command.Flags().Parse(args)
	if err == nil {
		err = command.ValidateArgs(command.Flags().Args())
	}
	if err != nil {
		return usagef("odfit %s: %w", command.Name(), err)
	}
	command.SetContext(ctx)
	return command.RunE(command, command.Flags().Args())
}

// splitFlags takes the named flags, with their values, out of a command line.
func splitFlags(flags *pflag.FlagSet, line []string, names ...string) (rest, taken []string) {
	for len(line) > 0 && line[0] != "--" {
		name, isFlag := strings.CutPrefix(line[0], "--")
		name, _, hasValue := strings.Cut(name, "=")
		words := 1
		if flag := flags.Lookup(name); isFlag && !hasValue && flag != nil && flag.NoOptDefVal == "" {
			words = min(2, len(line))
		}
		if isFlag && slices.Contains(names, name) {
			taken = append(taken, line[:words]...)
		} else {
			rest = append(rest, line[:words]...)
		}
		line = line[words:]
	}
	return append(rest, line...), taken
}

// withFlags adds flags to a command line, ahead of any "--".
func withFlags(line []string, flags ...string) []string {
	end := slices.Index(line, "--")
	if end < 0 {
		end = len(line)
	}
	return slices.Concat(line[:end], flags, line[end:])
}
