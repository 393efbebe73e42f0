// Package bench times kernels, solvers and calibrations on synthetic cities.
// It checks each against kernels.Reference first, and writes Go benchmark
// format. docs/benchmarks.md gives the method.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/odfit/odfit/bench/internal/timing"
	"github.com/odfit/odfit/kernels"
)

// ErrNothingToRun means that the configuration selects no benchmark.
var ErrNothingToRun = errors.New("no benchmark matches")

// Config says what to run. Only Backends is required; the other zero values give a quick run.
type Config struct {
	Backends []kernels.Backend
	// GPU is the name of the device behind a backend that is not on the host.
	GPU string
	// Suites holds names from Suites. The default is all.
	Suites []string
	// Zones replaces each suite's own size.
	Zones      []int
	Precisions []kernels.Precision
	// Match keeps the benchmarks whose names it matches.
	Match *regexp.Regexp
	// Count is the number of results of each benchmark, and Time the least that one is measured for.
	Count int
	Time  time.Duration
}

// DefaultTime is the default of Config.Time.
const DefaultTime = 20 * time.Millisecond

type suite struct {
	name  string
	zones int
	run   func(h *harness, zones int) error
}

var suites = []suite{
	{"kernels", 300, (*harness).passes},
	{"step", 2000, (*harness).steps},
	{"solvers", 200, (*harness).solvers},
	{"calibration", 60, (*harness).calibrations},
}

// Suites returns the names of the suites.
func Suites() (names []string) {
	for _, s := range suites {
		names = append(names, s.name)
	}
	return names
}

type harness struct {
	Config
	ctx     context.Context
	out     *timing.Writer
	results int
}

// Run writes each result to out as it is measured. A wrong answer ends the run with an error.
func Run(ctx context.Context, out io.Writer, config Config) error {
	for _, name := range config.Suites {
		if !slices.Contains(Suites(), name) {
			return fmt.Errorf("there is no suite %q: choose from %s", name, strings.Join(Suites(), ", "))
		}
	}
	if k := slices.IndexFunc(config.Zones, func(zones int) bool { return zones < 2 }); k >= 0 {
		return fmt.Errorf("a city has at least 2 zones, not %d", config.Zones[k])
	}
	config.Count, config.Time = max(config.Count, 1), cmp.Or(config.Time, DefaultTime)
	if len(config.Precisions) == 0 {
		config.Precisions = []kernels.Precision{kernels.Float32, kernels.Float64}
	}
	header := [][2]string{{"threads", strconv.Itoa(runtime.GOMAXPROCS(0))}}
	if config.GPU != "" {
		header = append(header, [2]string{"cuda-device", config.GPU})
	}
	h := &harness{Config: config, ctx: ctx, out: timing.NewWriter(out, header...)}
	for _, s := range suites {
		if len(config.Suites) > 0 && !slices.Contains(config.Suites, s.name) {
			continue
		}
		sizes := config.Zones
		if len(sizes) == 0 {
			sizes = []int{s.zones}
		}
		for _, zones := range sizes {
			if err := s.run(h, zones); err != nil {
				return err
			}
		}
	}
	if h.results == 0 {
		return ErrNothingToRun
	}
	return nil
}

// A subject is one benchmark on one backend, in one precision.
type subject struct {
	name      string
	backend   kernels.Backend
	precision kernels.Precision
}

// each runs a benchmark on every subject that the configuration selects.
func (h *harness) each(benchmark string, zones int, run func(subject) error) error {
	for _, precision := range h.Precisions {
		for _, backend := range h.Backends {
			name := fmt.Sprintf("%s/backend=%s/zones=%d/precision=%v", benchmark, h.label(backend), zones, precision)
			// The reference computes in float64 whatever it is asked.
			if backend == kernels.Reference && precision != kernels.Float64 || h.Match != nil && !h.Match.MatchString(name) {
				continue
			}
			if err := h.ctx.Err(); err != nil {
				return err
			}
			if err := run(subject{name, backend, precision}); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return nil
}

// label keeps an emulator's times from ever standing under the name of a GPU backend.
func (h *harness) label(backend kernels.Backend) string {
	if !backend.OnHost() && strings.Contains(h.GPU, "emulated") {
		return backend.Name() + "-emulated"
	}
	return backend.Name()
}

// measure writes Count results of work, each the mean over at least Time.
func (h *harness) measure(name string, work func() error, metrics func(seconds float64) []timing.Metric) error {
	for range h.Count {
		runtime.GC()
		runs, start := 0, time.Now()
		for ; runs == 0 || time.Since(start) < h.Time; runs++ {
			if err := cmp.Or(h.ctx.Err(), work()); err != nil {
				return err
			}
		}
		seconds := time.Since(start).Seconds() / float64(runs)
		if err := h.write(name, runs, seconds, metrics(seconds)...); err != nil {
			return err
		}
	}
	return nil
}

func (h *harness) write(name string, runs int, seconds float64, metrics ...timing.Metric) error {
	h.results++
	return h.out.Write(name, runs, seconds, metrics...)
}

func cellBytes(precision kernels.Precision) int {
	if precision == kernels.Float32 {
		return 4
	}
	return 8
}

// throughput counts one matrix in the subject's precision for each pass, however many the pass reads.
func (s subject) throughput(zones, passes int, seconds float64) []timing.Metric {
	cells := float64(zones) * float64(zones) * float64(passes) / seconds
	return []timing.Metric{{Value: cells * float64(cellBytes(s.precision)) / 1e9, Unit: "GB/s"}, {Value: cells, Unit: "cells/s"}}
}

func wrong(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("wrong result: %w", err)
}
