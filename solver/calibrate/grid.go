package calibrate

import (
	"cmp"
	"context"
	"runtime"
	"sync"

	"github.com/odfit/odfit/solver"
)

const (
	// largestSharedOut is the most cells for which threads do better on separate points than on one pass.
	largestSharedOut = 1 << 19
	// blocksAhead is how far, for each model, the work may run past a slow block.
	blocksAhead = 32
)

// Models returns the models that should share the blocks on one model's
// backend: one for each thread if the city is small, or else that model alone.
func (w *Sweep) Models(model *solver.Model) (models []*solver.Model, release func(), err error) {
	settings := model.Settings()
	if rows, cols := model.Dims(); rows*cols > largestSharedOut || !settings.Backend.OnHost() {
		return []*solver.Model{model}, func() {}, nil
	}
	threads := min(cmp.Or(settings.Threads, runtime.GOMAXPROCS(0)), w.Blocks())
	settings.Threads = 1
	var opened []*solver.Model
	release = func() {
		for _, model := range opened {
			model.Close()
		}
	}
	for range threads {
		another, err := solver.Open(model.Problem(), &settings)
		if err != nil {
			release()
			return nil, nil, err
		}
		opened = append(opened, another)
	}
	return opened, release, nil
}

type finishedBlock struct {
	points []Point
	work   Work
	err    error
}

func (s *search) grid(ctx context.Context) (*Result, error) {
	w, err := s.sweep()
	if err != nil {
		return nil, err
	}
	models, release, err := w.Models(s.model)
	if err != nil {
		return nil, err
	}
	defer release()
	type order struct {
		block  int
		result chan finishedBlock
	}
	// Block k reports through results[k % len(results)], and is ordered only once that is free.
	results := make([]chan finishedBlock, min(blocksAhead*len(models), w.Blocks()))
	orders := make(chan order, len(results))
	for block := range results {
		results[block] = make(chan finishedBlock, 1)
		orders <- order{block, results[block]}
	}
	ctx, stop := context.WithCancel(ctx)
	var workers sync.WaitGroup
	defer func() {
		stop()
		close(orders)
		workers.Wait()
	}()
	for _, model := range models {
		workers.Go(func() {
			for o := range orders {
				points, work, err := w.RunBlock(ctx, model, o.block)
				o.result <- finishedBlock{points, work, err}
			}
		})
	}
	return w.Finish(ctx, func(block int) ([]Point, Work, error) {
		result := results[block%len(results)]
		finished := <-result
		if next := block + len(results); next < w.Blocks() {
			orders <- order{next, result}
		}
		s.work.Add(finished.work)
		return finished.points, finished.work, finished.err
	})
}
