package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/odfit/odfit/bench"
	"github.com/odfit/odfit/internal/limits"
	"github.com/odfit/odfit/kernels"
)

func init() { register(newBenchCommand) }

type benchFlags struct {
	config   bench.Config
	backends []string
	device   int
	threads  int
}

func newBenchCommand(a *app) *cobra.Command {
	f := benchFlags{device: anyDevice}
	command := &cobra.Command{
		Use:   "bench",
		Short: "Time kernels, solvers and calibrations on every backend",
		Long: "Time kernels, solvers and calibrations on synthetic cities, on every backend that this machine has.\n" +
			"Each result is checked against the reference first, and a wrong one fails the run. The output is Go\n" +
			"benchmark format, for 'benchstat -col /backend'.",
		Example: `  odfit bench
  odfit bench --suite step --zones 10000,20000 --backend auto --time 1s
  odfit bench --suite solvers --run cost=steep --count 6`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			defer limitThreads(f.threads)()
			processors, err := a.openBenchBackends(&f)
			for _, p := range processors {
				defer p.Close()
				if f.config.Backends = append(f.config.Backends, p.Backend); !p.Backend.OnHost() {
					f.config.GPU = p.Device
				}
			}
			if err == nil {
				err = bench.Run(command.Context(), command.OutOrStdout(), f.config)
			}
			if errors.Is(err, bench.ErrNothingToRun) {
				return usagef("%w: check --run, and note that the reference has float64 alone", err)
			}
			return err
		},
	}
	addFlags(command, defaultGroup, f.bind)
	return command
}

func (f *benchFlags) bind(flags *pflag.FlagSet) {
	precisions := []kernels.Precision{kernels.Float32, kernels.Float64}
	flags.Var(listOf(&f.config.Suites, oneOf(bench.Suites())), "suite", "`NAMES` of suites: "+strings.Join(bench.Suites(), ", ")+" (default all)")
	flags.Var(listOf(&f.config.Zones, parseBenchZones), "zones", "`SIZES` of the cities (default a small one for each suite)")
	flags.Var(listOf(&f.backends, oneOf(backendNames)), "backend",
		"`NAMES` of backends: "+strings.Join(backendNames, ", ")+"; auto is the fastest on the CPU (default all that work here)")
	flags.Var(listOf(&f.config.Precisions, oneOf(precisions)), "precision", "`NAMES` of precisions: float32, float64 (default both)")
	flags.Var(parsed(&f.config.Match, regexp.Compile), "run", "keep the benchmarks whose names match `REGEXP`")
	flags.Var(parsed(&f.config.Count, atLeast(1)), "count", "give `N` results of each benchmark (default 1)")
	flags.Var(parsed(&f.config.Time, parseBenchTime), "time", fmt.Sprintf("measure each result for at least `DURATION` (default %v)", bench.DefaultTime))
	flags.Var(parsed(&f.device, atLeast(0)), "device", "use GPU number `N`, as 'odfit devices' lists it")
	bindThreads(flags, &f.threads)
}

// openBenchBackends opens the backends that are named, or else all that work
// here. It returns those that it opened even with an error.
func (a *app) openBenchBackends(f *benchFlags) (processors []*processor, err error) {
	names := f.backends
	if len(names) == 0 {
		for _, entry := range append(cpuEntries(), a.gpuEntries()...) {
			if entry.Usable || entry.Backend == "cuda" && f.device != anyDevice {
				names = append(names, entry.Backend)
			}
		}
	} else if f.device != anyDevice && !slices.Contains(names, "cuda") {
		return nil, usagef("--device picks a GPU, and --backend does not list cuda")
	}
	for _, name := range slices.Compact(names) {
		var p *processor
		if name != "cuda" {
			p, err = openCPU(name)
		} else if p, err = a.openGPU(f.device); err != nil {
			err = fmt.Errorf("cannot use the cuda backend: %w", err)
		}
		if err != nil {
			return processors, err
		}
		if !slices.ContainsFunc(processors, func(q *processor) bool { return q.Backend.Name() == p.Backend.Name() }) {
			processors = append(processors, p)
		}
	}
	return processors, nil
}

// listOf returns a flag that takes values with commas between them, and drops repeats.
func listOf[T comparable](values *[]T, parse func(string) (T, error)) pflag.Value {
	return parsed(values, func(list string) (items []T, err error) {
		for text := range strings.SplitSeq(list, ",") {
			item, err := parse(strings.TrimSpace(text))
			if err != nil {
				return nil, err
			}
			if !slices.Contains(items, item) {
				items = append(items, item)
			}
		}
		return items, nil
	})
}

// oneOf returns a parser of the choices, each spelt as it prints.
func oneOf[T any](choices []T) func(string) (T, error) {
	return func(text string) (none T, err error) {
		var names []string
		for _, choice := range choices {
			if names = append(names, fmt.Sprint(choice)); strings.EqualFold(text, fmt.Sprint(choice)) {
				return choice, nil
			}
		}
		return none, fmt.Errorf("choose from %s", strings.Join(names, ", "))
	}
}

func parseBenchZones(text string) (int, error) {
	const fewest = 10 // a smaller survey may not determine three parameters
	zones, err := strconv.Atoi(text)
	if err != nil || zones < fewest || zones > limits.MaxZones {
		return 0, fmt.Errorf("a size is a whole number from %d to %d", fewest, limits.MaxZones)
	}
	return zones, nil
}

func parseBenchTime(text string) (time.Duration, error) {
	duration, err := time.ParseDuration(text)
	if err != nil || duration <= 0 {
		return 0, errors.New("it must be above zero and have a unit, as in 500ms or 2s")
	}
	return duration, nil
}
