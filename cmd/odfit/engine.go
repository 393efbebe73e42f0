package main

import (
	"cmp"
	"errors"
	"runtime"

	"github.com/spf13/pflag"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
)

// engineFlags say how flows are balanced.
type engineFlags struct {
	backendFlags
	settings solver.Settings
	seed     uint64
}

func (e *engineFlags) bind(flags *pflag.FlagSet) {
	e.backendFlags.bind(flags)
	choiceVar(flags, &e.settings.Method, "solver", []string{"auto", "sinkhorn", "accelerated"}, "balancing `METHOD`")
	choiceVar(flags, &e.settings.Precision, "precision", []string{"auto", "float64", "float32"}, "`TYPE` of the matrices (auto is float64 up to 1,000 zones)")
	flags.Var(parsed(&e.settings.Tolerance, parseTolerance), "tol", "largest relative `ERROR` in any zone's total (default 1e-9 in float64, 1e-6 in float32)")
	flags.Var(parsed(&e.settings.MaxIterations, atLeast(1)), "max-iterations", "give up a balancing after `N` iterations (default 5,000 for auto, otherwise 1,000,000)")
	bindThreads(flags, &e.settings.Threads)
	flags.Uint64Var(&e.seed, "seed", 0, "`NUMBER` that decides everything random")
}

func bindThreads(flags *pflag.FlagSet, threads *int) {
	flags.Var(parsed(threads, atLeast(0)), "threads", "use at most `N` CPU threads (default all cores)")
}

func parseTolerance(text string) (float64, error) {
	x, err := parsePositive(text)
	if err == nil && x >= 1 {
		err = errors.New("it is a relative error, so it must be under 1")
	}
	return x, err
}

// limitThreads bounds reading and writing as well as the passes, and returns the way back.
func limitThreads(threads int) (restore func()) {
	before := runtime.GOMAXPROCS(0)
	if threads == 0 || threads >= before {
		return func() {}
	}
	runtime.GOMAXPROCS(threads)
	return func() { runtime.GOMAXPROCS(before) }
}

// on returns the settings for a processor.
func (e *engineFlags) on(p *processor) *solver.Settings {
	settings := e.settings
	settings.Backend, settings.Threads = p.Backend, min(settings.Threads, runtime.GOMAXPROCS(0))
	return &settings
}

// check has the solver judge the settings, on a city of one zone.
func (e *engineFlags) check() error {
	model, err := solver.Open(&solver.Problem{Productions: []float64{1}, Attractions: []float64{1}}, &e.settings)
	if err != nil {
		return usagef("%w", err)
	}
	return cmp.Or(model.Close(), e.backendFlags.check())
}

func (e *engineFlags) warnings() []string {
	if e.name() == "reference" && e.settings.Precision == kernels.Float32 {
		return []string{"the reference backend computes in float64, whatever --precision says"}
	}
	return nil
}
