package calibrate

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/odfit/odfit/internal/limits"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// A Sweep is a grid search cut into blocks of neighbouring points. A block's
// result does not depend on any other block, so blocks may run in any order,
// on any model of the same problem.
type Sweep struct {
	search *search
	// axes are in order of rising length: the last varies fastest.
	axes           []Axis
	params         []int // of each axis
	size, perBlock int
}

// NewSweep plans the search of settings.Grid.
func NewSweep(model *solver.Model, formula *cost.Formula, settings *Settings) (*Sweep, error) {
	s, err := newSearch(model, formula, settings)
	if err != nil {
		return nil, err
	}
	return s.sweep()
}

func (s *search) sweep() (*Sweep, error) {
	w := &Sweep{search: s, axes: slices.Clone(s.settings.Grid)}
	size := 1.0
	for _, axis := range w.axes {
		if err := axis.check(); err != nil {
			return nil, err
		}
		size *= float64(axis.Len())
	}
	if size > limits.MaxGridPoints {
		return nil, fmt.Errorf("the grid has %.3g points; the limit is %d", size, limits.MaxGridPoints)
	}
	slices.SortFunc(w.axes, func(a, b Axis) int { return cmp.Or(a.Len()-b.Len(), cmp.Compare(b.Param, a.Param)) })
	for _, axis := range w.axes {
		k, err := s.formula.Index(axis.Param)
		if err != nil {
			return nil, err
		}
		if !s.isFree(k) || slices.Contains(w.params, k) {
			return nil, fmt.Errorf("%s has a grid, and also a fixed value or a second grid", axis.Param)
		}
		if bound, given := s.settings.Bounds[axis.Param]; given && (axis.Low < bound.Low || axis.At(axis.Len()-1) > bound.High) {
			return nil, fmt.Errorf("the grid of %s goes outside its bound %g:%g", axis.Param, bound.Low, bound.High)
		}
		w.params = append(w.params, k)
	}
	for _, k := range s.free {
		if !slices.Contains(w.params, k) {
			return nil, fmt.Errorf("a grid search needs a grid or a fixed value for %s", s.formula.Params()[k])
		}
	}
	rows, cols := s.model.Dims()
	w.size, w.perBlock = int(size), blockLength(int(size), rows*cols)
	return w, nil
}

// blockLength is long enough to repay a cold start or to fill a GPU's batch, and
// short enough to share out and to repeat. Checkpoints depend on it and on the
// order of the points, so neither may depend on the backend.
func blockLength(points, cells int) int {
	const shortest, longest, largestBatched, fewestBlocks = 8, 500, 512 * 512, 32
	if cells <= largestBatched {
		return longest
	}
	return max(shortest, min(longest, 1<<28/cells, points/fewestBlocks))
}

// Size returns the number of points.
func (w *Sweep) Size() int { return w.size }

// Blocks returns the number of blocks.
func (w *Sweep) Blocks() int { return (w.size + w.perBlock - 1) / w.perBlock }

// Span returns the first point of a block, and the point after its last.
func (w *Sweep) Span(block int) (first, end int) {
	return block * w.perBlock, min((block+1)*w.perBlock, w.size)
}

// Values returns the parameters of a point. The points snake through the grid,
// so that each is one step from the last.
func (w *Sweep) Values(point int) []float64 {
	values := make([]float64, len(w.search.bounds))
	for k, bound := range w.search.bounds {
		values[k] = bound.Low
	}
	for n, axis := range slices.Backward(w.axes) {
		position := point % axis.Len()
		if point /= axis.Len(); point%2 == 1 {
			position = axis.Len() - 1 - position
		}
		values[w.params[n]] = axis.At(position)
	}
	return values
}

// RunBlock evaluates the points of one block on a model. It calls neither Trace nor Progress.
func (w *Sweep) RunBlock(ctx context.Context, model *solver.Model, block int) ([]Point, Work, error) {
	if err := cmp.Or(ctx.Err(), checkUnit(block, w.Blocks())); err != nil {
		return nil, Work{}, err
	}
	s := w.search.on(model)
	s.work = &Work{}
	first, end := w.Span(block)
	points := make([]Point, end-first)
	for n := range points {
		points[n].Values = w.Values(first + n)
	}
	if err := s.evaluateBatches(ctx, points); err != nil {
		return nil, Work{}, err
	}
	var path trail
	for n := range points {
		if points[n].Converged {
			path.reset()
			continue
		}
		if len(w.axes) > 0 && (first+n)%w.axes[len(w.axes)-1].Len() == 0 {
			path.turn()
		}
		e, err := s.evaluate(ctx, points[n].Values, path.predict(), 0)
		if err != nil {
			return nil, Work{}, err
		}
		points[n] = e.Point
		path.add(e.potentials())
	}
	return points, *s.work, nil
}

// evaluateBatches settles as many points as the backend can balance at once.
func (s *search) evaluateBatches(ctx context.Context, points []Point) error {
	if s.model.BatchSize() == 0 {
		return nil
	}
	for batch := range slices.Chunk(points, s.model.BatchSize()) {
		fns := make([]cost.Function, len(batch))
		for n, point := range batch {
			fns[n] = s.function(point.Values)
		}
		losses, err := s.model.BalanceBatch(ctx, fns)
		if err != nil {
			return err
		}
		for n, loss := range losses {
			if loss != nil {
				batch[n].Objective, batch[n].Converged = metricsOf(s.model, *loss).objective(s.settings.Loss), true
				s.record(batch[n])
			}
		}
	}
	return nil
}

// Better reports whether p beats q. A converged point beats one that is not.
func (p Point) Better(q Point) bool {
	if p.Converged != q.Converged {
		return p.Converged
	}
	return cmp.Or(cmp.Compare(p.Objective, q.Objective), slices.Compare(p.Values, q.Values)) < 0
}

// Finish asks for the outcome of each block in order, passes it to Trace and
// Progress, and makes the best point a result on the sweep's own model.
func (w *Sweep) Finish(ctx context.Context, outcome func(block int) ([]Point, Work, error)) (*Result, error) {
	var best Point
	var work Work
	for block := range w.Blocks() {
		points, more, err := outcome(block)
		if err != nil {
			return nil, err
		}
		for n, point := range points {
			if block+n == 0 || point.Better(best) {
				best = point
			}
			if trace := w.search.settings.Trace; trace != nil {
				trace(point)
			}
		}
		work.Add(more)
		w.search.progress(work.Evaluations, w.size)
	}
	s := w.search.on(w.search.model)
	s.work = &Work{}
	e, err := s.evaluate(ctx, best.Values, nil, 0)
	if err != nil {
		return nil, err
	}
	s.work = &work
	r, err := s.result(e, work.Unconverged == 0)
	if err != nil {
		return nil, err
	}
	if work.Unconverged > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%d of the %d grid points could not be balanced, and were passed over", work.Unconverged, w.size))
	}
	for n, axis := range w.axes {
		k := w.params[n]
		if value := best.Values[k]; axis.Len() > 1 && (value == axis.At(0) || value == axis.At(axis.Len()-1)) {
			r.AtLimit[k] = true
			r.Warnings = append(r.Warnings, fmt.Sprintf("the best point lies at the limit %s = %g of the grid", axis.Param, value))
		}
	}
	return r, nil
}
