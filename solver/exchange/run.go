package exchange

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	maxSamples = 1000
	// leastDuration gives a city that starts near equilibrium some time to move.
	leastDuration = 10
	// A default run gives up after this many events for each resident, and a few more.
	patience, extraPatience = 300, 1e5
	eventsPerCheck          = 1 << 12
)

// run simulates from r.Start and fills in the rest of r.
func (r *Result) run(ctx context.Context, settings *Settings) error {
	p := newProcess(r.Start, r.Entropy, settings.Seed)
	end, maxEvents := settings.Duration, math.Inf(1)
	if end == 0 {
		end = math.Inf(1)
		maxEvents = min(patience*p.residents+extraPatience, maxWork/float64(p.rows+p.cols))
	}
	trajectory := recorder{samples: []Sample{p.sample()}, stride: 1}
	for events := int64(0); ; events++ {
		if !r.Settled && p.sample().Distance <= r.ChanceDistance {
			if r.Settled = true; settings.Duration == 0 {
				end = max(2*p.time, leastDuration)
			}
		}
		if events%eventsPerCheck == 0 {
			if err := ctx.Err(); err != nil {
				return err
			}
			if settings.Progress != nil {
				settings.Progress(p.sample())
			}
		}
		if float64(events) >= maxEvents || !p.step(end) {
			break
		}
		trajectory.offer(p.sample())
	}
	if rate := p.total(); math.IsNaN(rate) || math.IsInf(rate, 0) {
		return errors.New("the cost is too steep for the exchange process: a rate of exchange is beyond float64")
	}
	p.measure()
	r.Sample, r.Counts = p.sample(), p.matrix()
	r.Trajectory = append(trajectory.samples, r.Sample)
	if !r.Settled {
		r.Warnings = append(r.Warnings, r.unsettled(settings))
	}
	return nil
}

func (r *Result) unsettled(settings *Settings) string {
	reason := "a steep cost makes swaps rare, and closed pairs can rule them out"
	if settings.Duration > 0 && r.Exchanges > 0 {
		reason = "try a longer duration"
	}
	return fmt.Sprintf("the process has not settled: after %d exchanges its distance to the entropy solution is %.3g, and chance explains %.3g; %s",
		r.Exchanges, r.Distance, r.ChanceDistance, reason)
}

// A recorder keeps a sample every stride exchanges, and doubles the stride when it is full.
type recorder struct {
	samples []Sample
	stride  int64
}

func (r *recorder) offer(sample Sample) {
	if sample.Exchanges < int64(len(r.samples))*r.stride {
		return
	}
	if r.samples = append(r.samples, sample); len(r.samples) == maxSamples {
		r.stride *= 2
		r.samples = slices.DeleteFunc(r.samples, func(s Sample) bool { return s.Exchanges%r.stride != 0 })
	}
}
