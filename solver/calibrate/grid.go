package calibrate

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/odfit/odfit/solver"
)

// largestSharedOut is the most cells for which threads do better on separate points than on one pass.
const largestSharedOut = 1 << 19

func (s *search) grid(ctx context.Context) (*Result, error) {
	w, err := s.sweep()
	if err != nil {
		return nil, err
	}
	models := []*solver.Model{s.model}
	settings := s.model.Settings()
	if rows, cols := s.model.Dims(); rows*cols <= largestSharedOut && settings.Backend.OnHost() {
		threads := min(cmp.Or(settings.Threads, runtime.GOMAXPROCS(0)), w.Blocks())
		settings.Threads, models = 1, nil
		for range threads {
			model, err := solver.Open(s.model.Problem(), &settings)
			if err != nil {
				return nil, err
			}
			defer model.Close()
			models = append(models, model)
		}
	}
	best := Point{Objective: math.Inf(1)}
	err = w.runAll(ctx, models, func(points []Point, work Work) {
		s.work.Add(work)
		for _, point := range points {
			if best.Values == nil || point.Better(best) {
				best = point
			}
			if s.settings.Trace != nil {
				s.settings.Trace(point)
			}
		}
		if s.settings.Progress != nil {
			s.settings.Progress(s.work.Evaluations, w.size)
		}
	})
	if err != nil {
		return nil, err
	}
	return w.Finish(ctx, best, *s.work)
}

// runAll deals the blocks out to the models, and delivers their results in order.
func (w *Sweep) runAll(ctx context.Context, models []*solver.Model, deliver func([]Point, Work)) error {
	type finished struct {
		points []Point
		work   Work
	}
	var lock sync.Mutex
	waiting, due := map[int]finished{}, 0
	group, ctx := errgroup.WithContext(ctx)
	for n, model := range models {
		group.Go(func() error {
			for block := n; block < w.Blocks(); block += len(models) {
				points, work, err := w.RunBlock(ctx, model, block)
				if err != nil {
					return err
				}
				lock.Lock()
				waiting[block] = finished{points, work}
				for ; waiting[due].points != nil; due++ {
					deliver(waiting[due].points, waiting[due].work)
					delete(waiting, due)
				}
				lock.Unlock()
			}
			return nil
		})
	}
	return group.Wait()
}
