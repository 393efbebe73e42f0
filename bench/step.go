package bench

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/odfit/odfit/bench/internal/bandwidth"
	"github.com/odfit/odfit/bench/internal/timing"
	"github.com/odfit/odfit/kernels"
)

const (
	// A burst has enough passes to read burstBytes, so that starting its threads is a small part of it.
	burstBytes  = 1 << 28
	mostPasses  = 64
	leastRounds = 3
	// finalists is how many access patterns are timed beside the step.
	finalists = 2
)

var storages = []struct {
	name    string
	storage kernels.Storage
}{{"stored", kernels.Stored}, {"streamed", kernels.Streamed}}

// steps times the fused step beside the read bandwidth.
func (h *harness) steps(zones int) error {
	for _, kind := range storages {
		err := h.each("Step/storage="+kind.name, zones, func(s subject) error {
			if s.backend == kernels.Reference && kind.storage == kernels.Streamed { // it always stores
				return nil
			}
			return h.step(s, zones, kind.storage)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (h *harness) step(s subject, zones int, storage kernels.Storage) error {
	race, err := newStepRace(s, zones, storage)
	if err != nil {
		return err
	}
	defer race.close()
	for range h.Count {
		for start := time.Now(); len(race.seconds) < leastRounds || time.Since(start) < h.Time; {
			if err := cmp.Or(h.ctx.Err(), race.round()); err != nil {
				return err
			}
		}
		runs := len(race.seconds) * race.passes
		seconds, metrics := race.finish()
		if err := h.write(s.name, runs, seconds, metrics...); err != nil {
			return err
		}
	}
	return nil
}

// A stepRace times bursts of the step in turn with bursts of plain reading, on
// as many threads and bytes, so that a machine's noise falls on both alike.
type stepRace struct {
	subject
	*stepCase
	workspace kernels.Workspace
	// A GPU has no buffer and no patterns: the host's bandwidth is not its limit.
	buffer   *bandwidth.Buffer
	patterns []bandwidth.Pattern
	passes   int

	// Each round adds the seconds of a step, and the bytes per second of each pattern.
	seconds []float64
	speeds  [finalists][]float64
}

func newStepRace(s subject, zones int, storage kernels.Storage) (r *stepRace, err error) {
	debug.FreeOSMemory() // the last race's matrix may be gigabytes
	r = &stepRace{subject: s}
	if r.stepCase, err = newStepCase(zones, s.precision); err != nil {
		return nil, err
	}
	if r.workspace, err = r.open(s.backend, kernels.Options{Precision: s.precision, Storage: storage}); err != nil {
		return nil, err
	}
	bytes := zones * zones * cellBytes(s.precision)
	r.passes = min(1+burstBytes/bytes, mostPasses)
	if s.backend.OnHost() {
		if r.buffer, err = bandwidth.New(bytes, runtime.GOMAXPROCS(0)); err != nil {
			r.close()
			return nil, fmt.Errorf("measuring the read bandwidth: %w", err)
		}
		r.patterns = r.buffer.Fastest(finalists, r.passes)
	}
	return r, nil
}

func (r *stepRace) close() {
	r.workspace.Close()
	if r.buffer != nil {
		r.buffer.Close()
	}
}

// round starts each burst with an untimed pass, which wins the caches back from the other side.
func (r *stepRace) round() error {
	if err := r.step(r.workspace, 1); err != nil {
		return err
	}
	start := time.Now()
	if err := r.step(r.workspace, r.passes); err != nil {
		return err
	}
	r.seconds = append(r.seconds, max(time.Since(start), 1).Seconds()/float64(r.passes))
	for k, pattern := range r.patterns {
		if k == 0 {
			r.buffer.Read(pattern, 1)
		}
		r.speeds[k] = append(r.speeds[k], r.buffer.Read(pattern, r.passes))
	}
	return nil
}

// finish returns the medians of the rounds so far, and forgets them.
func (r *stepRace) finish() (seconds float64, metrics []timing.Metric) {
	seconds = timing.Median(r.seconds)
	metrics = r.throughput(r.data.Rows, 1, seconds)
	var best float64
	for k := range r.patterns {
		best = max(best, timing.Median(r.speeds[k])/1e9)
	}
	if best > 0 {
		metrics = append(metrics, timing.Metric{Value: best, Unit: "read-GB/s"}, timing.Metric{Value: 100 * metrics[0].Value / best, Unit: "%-of-read"})
	}
	r.seconds, r.speeds = nil, [finalists][]float64{}
	return seconds, metrics
}
