package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/odfit/odfit/internal/sweep"
)

func init() { register(newMergeCommand) }

func newMergeCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "merge PART...",
		Short: "Combine the parts of a sweep into its result",
		Long: "Combine the parts of a sweep into the result of a single run. A PART is the checkpoint of one\n" +
			"--shard, or a folder of them. The parts hold the command, and its data is read again.",
		Example: `  odfit merge parts --json
  odfit merge north.checkpoint south.checkpoint --save model.json --report fit.html`,
		Args: cobra.MinimumNArgs(1),
	}
	// The flags are checked here, and take effect in the parts' own command.
	var j job
	addFlags(command, outputGroup, j.outputs.bind, j.outputs.bindSave, j.outputs.bindReport, j.outputs.bindTrace, j.bindDepth)
	addFlags(command, solverGroup, j.engine.backendFlags.bind, func(flags *pflag.FlagSet) { bindThreads(flags, &j.engine.settings.Threads) })
	command.RunE = func(command *cobra.Command, paths []string) error {
		return a.merge(command.Context(), command.Flags(), paths)
	}
	return command
}

func (a *app) merge(ctx context.Context, own *pflag.FlagSet, paths []string) (err error) {
	a.Stage("reading the parts")
	if a.parts, err = sweep.OpenParts(ctx, paths); err != nil {
		return err
	}
	defer a.parts.Close()
	header := a.parts.Header()
	command, args, err := a.sweepCommand(header.Command)
	if err != nil {
		return fmt.Errorf("%s does not hold the command of a sweep", a.parts.Paths()[0])
	}
	outputFlags, machineFlags := append(slices.Clone(resultFlags), "json"), []string{"backend", "device", "threads"}
	_, outputs := splitFlags(own, a.args, outputFlags...)
	_, machine := splitFlags(own, a.args, machineFlags...)
	// Only this command line names what is written, whatever a file says.
	args, _ = splitFlags(command.Flags(), args, slices.Concat(outputFlags, []string{"checkpoint", "shard", "device", "threads"})...)
	// A CPU backend stays, so that the last digits do. The shards' GPUs may be elsewhere.
	if rest, backend := splitFlags(command.Flags(), args, "backend"); own.Changed("backend") || own.Changed("device") || namesCUDA(backend) {
		args = rest
	}
	a.args = withFlags(header.Command, outputs...)
	err = runCommand(ctx, command, withFlags(args, slices.Concat(outputs, machine)...))
	if err != nil && !a.partsMatch && exitStatus(err) == exitFailed && !sameFile(header.Folder, ".") {
		return fmt.Errorf("%w\nthe parts' command ran in %s, and its paths start from there", err, header.Folder)
	}
	return err
}

func namesCUDA(backendFlag []string) bool {
	var b backendFlags
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	b.bind(flags)
	return flags.Parse(backendFlag) == nil && b.name() == "cuda"
}
