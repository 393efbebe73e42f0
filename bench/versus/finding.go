package main

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/odfit/odfit/bench/internal/timing"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/simd"
	"github.com/odfit/odfit/solver"
)

const (
	noTarget    = 0
	mostRepeats = 25
	// tolerance is the marginal error that both sides must reach, unless a row says otherwise.
	tolerance = 1e-6
)

var precisions = []kernels.Precision{kernels.Float32, kernels.Float64}

// An outcome is one tool's timing of one piece of work. The peers send theirs as JSON.
type outcome struct {
	Tool       string    `json:"peer"`
	Options    string    `json:"options"`
	Precision  string    `json:"precision"`
	Seconds    []float64 `json:"seconds"`
	Iterations int       `json:"iterations"`
	// Error is the largest relative error of any zone's total.
	Error float64 `json:"error"`
	// Answer holds figures that both sides must agree on.
	Answer []float64 `json:"answer"`
	Note   string    `json:"note"`
	BLAS   string    `json:"blas"`
}

func (o outcome) median() float64 { return timing.Median(o.Seconds) }

// A finding is one line of the table of targets.
type finding struct {
	// Benchmark names the work in Go benchmark format, and Work in words.
	Benchmark, Work string
	Zones           int
	Ours            outcome
	// Theirs is fastest first.
	Theirs []outcome
	// Asides are timings of odfit doing more than the work asks.
	Asides []outcome
	// Figure is what the target speaks of. It is zero if there was no peer to compare with.
	Figure, Target float64
	Unit           unit
}

type unit string

const (
	timesFaster unit = "×"
	percent     unit = "%"
	// Less of these is better.
	megabytes   unit = " MB"
	timesSlower unit = "× the time"
)

func (f finding) missed() bool {
	if f.Target == noTarget || f.Figure == 0 {
		return false
	}
	if f.Unit == megabytes || f.Unit == timesSlower {
		return f.Figure > f.Target
	}
	return f.Figure < f.Target
}

// against sets the figure to odfit's speed over that of the fastest peer in the
// same precision. It fails if agree does for any of them.
func (f finding) against(peers []outcome, tolerance float64, agree func(theirs, ours []float64) error) (finding, error) {
	for _, peer := range peers {
		if peer.Precision != f.Ours.Precision {
			continue
		}
		if err := agree(peer.Answer, f.Ours.Answer); err != nil {
			return f, fmt.Errorf("%s disagrees with odfit in %s: %w", peer.Tool, peer.Precision, err)
		}
		if peer.Error > tolerance {
			peer.Note = "counted as if it had met the tolerance"
		}
		f.Theirs = append(f.Theirs, peer)
	}
	slices.SortFunc(f.Theirs, func(a, b outcome) int { return cmp.Compare(a.median(), b.median()) })
	if f.Unit = timesFaster; len(f.Theirs) > 0 {
		f.Figure = f.Theirs[0].median() / f.Ours.median()
	}
	return f, nil
}

// A task is odfit's side of a row.
type task struct {
	// problem is called on the clock.
	problem   func() (*solver.Problem, error)
	precision kernels.Precision
	tolerance float64
	// solve returns a function that checks its answer, and describes it in an outcome.
	solve func(*solver.Model) (verify func(*outcome) error, err error)
}

func cold(problem *solver.Problem) func() (*solver.Problem, error) {
	return func() (*solver.Problem, error) { return timing.Cold(problem), nil }
}

// time repeats a task from the raw attributes to the closed model. The clock
// stops while the first answer is checked; the others have the same bits.
func (s *comparison) time(t task) (outcome, error) {
	backend := simd.Best()
	o := outcome{Tool: "odfit", Options: backend.Name(), Precision: t.precision.String()}
	for spent := time.Duration(0); len(o.Seconds) == 0 || len(o.Seconds) < mostRepeats && spent < s.patience(len(o.Seconds)); {
		runtime.GC()
		start := time.Now()
		problem, err := t.problem()
		if err != nil {
			return o, err
		}
		model, err := solver.Open(problem, &solver.Settings{Backend: backend, Precision: t.precision, Tolerance: t.tolerance})
		if err != nil {
			return o, err
		}
		verify, err := t.solve(model)
		elapsed := time.Since(start)
		if err == nil && len(o.Seconds) == 0 {
			err = verify(&o)
		}
		start = time.Now()
		if err := cmp.Or(err, model.Close()); err != nil {
			return o, err
		}
		elapsed += time.Since(start)
		o.Seconds, spent = append(o.Seconds, max(elapsed, 1).Seconds()), spent+elapsed
	}
	return o, nil
}

// patience follows the peers' rule: a first run may be slow for being the first, so only a long one stands alone.
func (s *comparison) patience(repeats int) time.Duration {
	if repeats == 1 {
		return 3 * s.budget
	}
	return s.budget
}

func (s *comparison) timeAside(f *finding, t task, what string) error {
	aside, err := s.time(t)
	aside.Options += ", " + what
	f.Asides = append(f.Asides, aside)
	return err
}
