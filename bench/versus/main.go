// Command versus measures odfit against its speed targets: beside other tools,
// which bench/peers times, and beside the hardware. docs/benchmarks.md gives the method.
package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strings"
	"time"
)

type row struct {
	name string
	// zones is the size that the target speaks of. It is zero for public data, which has its own.
	zones   []int
	measure func(s *comparison, zones int) ([]finding, error)
}

var rows = []row{
	{"balance", []int{5000}, balanceTimes(0.18, 10)},
	{"mild", []int{5000}, balanceTimes(0.05, noTarget)},
	{"steep", []int{5000}, balanceTimes(0.35, noTarget)},
	{"step", []int{10_000, 20_000}, (*comparison).fusedStep},
	{"logsumexp", []int{5000}, (*comparison).logSumExp},
	{"calibrate", []int{2000}, (*comparison).leastSquares},
	{"poisson", []int{0}, (*comparison).poisson},
	{"grid", []int{0}, (*comparison).grid},
	{"coordinates", []int{20_000}, (*comparison).balanceCoordinates},
	{"large", []int{100_000}, (*comparison).large},
}

// A comparison is one run of the command.
type comparison struct {
	ctx context.Context
	// folder keeps the peers' inputs and outcomes, and the results.
	folder string
	// python has the peers installed. If it is empty, their last outcomes stand in for them.
	python, scripts string
	data            string
	zones           int
	// budget is the time after which no further repeat of one timing starts.
	budget time.Duration
	log    io.Writer
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "versus:", err)
		os.Exit(1)
	}
}

var errMissed = errors.New("a target was missed")

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	if os.Getenv(childVariable) != "" {
		return runChild(ctx, os.Stdin, stdout)
	}
	s := &comparison{ctx: ctx, data: os.Getenv("ODFIT_DATA"), log: stderr}
	flags := flag.NewFlagSet("versus", flag.ExitOnError)
	names := flags.String("rows", "", "the rows to measure, with commas between them (default all but large)")
	profile := flags.String("cpuprofile", "", "write a CPU profile to this file")
	flags.StringVar(&s.folder, "out", "build/peers", "the folder for inputs and results")
	flags.StringVar(&s.python, "python", "", "a Python with the peers (default: time odfit alone, and save nothing)")
	flags.StringVar(&s.scripts, "scripts", "bench", "the folder that holds the Python package peers")
	flags.IntVar(&s.zones, "zones", 0, "replace the size of every synthetic city")
	flags.DurationVar(&s.budget, "time", 2*time.Second, "start no further repeat of a timing after this long")
	if err := flags.Parse(args); err != nil {
		return err
	}
	chosen, err := s.choose(*names)
	if err != nil {
		return err
	}
	if s.folder, err = filepath.Abs(s.folder); err != nil {
		return err
	}
	if err := os.MkdirAll(s.folder, 0o777); err != nil {
		return err
	}
	if *profile != "" {
		file, err := os.Create(*profile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	return s.measure(chosen, stdout)
}

func (s *comparison) choose(list string) (chosen []row, err error) {
	var known []string
	for _, r := range rows {
		known = append(known, r.name)
	}
	names := strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
	switch {
	case len(names) == 0:
		names = known[:len(known)-1]
	case list == "all":
		names = known
	}
	for _, name := range names {
		k := slices.Index(known, name)
		if k < 0 {
			return nil, fmt.Errorf("there is no row %q: choose all, or from %s", name, strings.Join(known, ", "))
		}
		if rows[k].zones[0] == 0 && s.data == "" {
			return nil, fmt.Errorf("the row %s needs ODFIT_DATA to name the folder of the public data", name)
		}
		chosen = append(chosen, rows[k])
	}
	return chosen, nil
}

func (s *comparison) measure(chosen []row, stdout io.Writer) error {
	var all []finding
	for _, r := range chosen {
		sizes, start := r.zones, time.Now()
		if s.zones > 0 {
			sizes = []int{s.zones}
		}
		var findings []finding
		for _, zones := range sizes {
			more, err := r.measure(s, zones)
			if err != nil {
				return fmt.Errorf("%s: %w", r.name, err)
			}
			findings = append(findings, more...)
			debug.FreeOSMemory()
		}
		fmt.Fprintf(s.log, "%s took %.0f s\n", r.name, time.Since(start).Seconds())
		if s.python != "" {
			if err := s.save(r, findings); err != nil {
				return err
			}
		}
		all = append(all, findings...)
	}
	var table bytes.Buffer
	writeTables(&table, all)
	if s.python == "" {
		table.WriteString("\nThe peers were not run: any times of theirs are from an earlier run.\n")
	}
	if _, err := table.WriteTo(stdout); err != nil {
		return err
	}
	if slices.ContainsFunc(all, finding.missed) {
		return errMissed
	}
	return nil
}
