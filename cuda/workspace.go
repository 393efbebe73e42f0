package cuda

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/odfit/odfit/kernels"
)

// kernelState says where passes find K.
type kernelState int

const (
	unset kernelState = iota
	// undecided lasts from SetKernel to the first pass that needs K.
	undecided
	stored
	streamed
)

type workspace struct {
	shape
	store   *store
	storage kernels.Storage
	closed  bool

	// A subset reads the store through sourceRows, which is nil otherwise.
	sourceRows   []int
	deviceRows   buffer
	logFloorsFor map[int][]float64

	cost  kernels.Expr
	x, y  []float64 // y is padded
	state kernelState

	kernel, blended buffer
	// A pass uploads inputs, leaves the sums of its blocks in parts and the
	// rows' scales in scales, and downloads results.
	inputs, parts, scales, results buffer
	hostInputs                     []byte
	hostResults                    []float64
}

func newWorkspace(s *store, rows int, storage kernels.Storage) *workspace {
	return &workspace{
		shape: newShape(rows, s.data.Cols, s.module.realSize), store: s, storage: storage,
		logFloorsFor: map[int][]float64{},
	}
}

// start finishes a new workspace with upload, and leaves nothing behind if that fails.
func (w *workspace) start(upload func(*queue)) (kernels.Workspace, error) {
	err := w.do(func(q *queue) {
		upload(q)
		if w.storage == kernels.Stored {
			q.reserve(&w.kernel, w.matrixBytes())
		}
		if q.err != nil {
			w.free(q)
		}
	})
	if err != nil {
		return nil, err
	}
	return w, nil
}

// scratchBytes is what the passes need besides the matrices, for a few fields.
func (w *workspace) scratchBytes() int {
	const vectors = 8 * groupSize
	tiles, _ := w.tiles()
	return doubleSize * (vectors*(w.rows+w.pitch) + tiles.Y*groupSize*w.pitch)
}

// storedBytes is what a stored K adds.
func (w *workspace) storedBytes() int {
	if grid, _, fits := w.fused(); fits {
		return w.matrixBytes() + grid.X*w.pitch*w.realSize
	}
	return w.matrixBytes()
}

func (w *workspace) leastMemory() int {
	if w.storage == kernels.Stored {
		return w.scratchBytes() + w.storedBytes()
	}
	return w.scratchBytes()
}

func (w *workspace) do(work func(*queue)) error {
	if w.closed {
		return errClosed
	}
	return w.store.backend.do(w.store.module, work)
}

func (w *workspace) SetKernel(cost kernels.Expr, x, y []float64) error {
	if len(x) != w.rows || len(y) != w.cols {
		return fmt.Errorf("cuda: %d and %d potentials for a %d×%d matrix", len(x), len(y), w.rows, w.cols)
	}
	w.cost, w.x, w.y, w.state = cost.Clone(), append(w.x[:0], x...), append(w.y[:0], y...), undecided
	for len(w.y) < w.pitch {
		w.y = append(w.y, math.Inf(-1))
	}
	return nil
}

// onKernel runs a pass that reads K.
func (w *workspace) onKernel(work func(*queue)) error {
	return w.do(func(q *queue) {
		if w.state == undecided {
			w.placeKernel(q)
		}
		work(q)
	})
}

func (w *workspace) placeKernel(q *queue) {
	if !w.worthStoring(q) {
		w.state = streamed
		return
	}
	q.reserve(&w.kernel, w.matrixBytes())
	var problem word
	w.send(q, func(p *packet) { problem = p.problem(withKernel | withCost) })
	grid, chunk := w.tiles()
	if q.launch("store_kernel", grid, problem, chunk); q.err == nil {
		w.state = stored
	}
}

func (w *workspace) worthStoring(q *queue) bool {
	if w.storage != kernels.AutoStorage {
		return w.storage == kernels.Stored
	}
	isDense := func(plane kernels.Plane) bool {
		return w.knows(q, plane.Attribute) && w.store.distances(plane.Attribute) == nil
	}
	if !slices.ContainsFunc(w.cost.Planes(), isDense) {
		return false
	}
	// Passes can do without K, so it must leave room for what they cannot do without.
	return w.kernel.address != 0 || uint64(w.storedBytes()+w.scratchBytes()+w.store.missingLogs()) <= q.freeMemory()
}

func (w *workspace) knows(q *queue, attribute int) bool {
	known := attribute >= 0 && attribute < len(w.store.attributes)
	if !known {
		q.reject("there is no attribute %d", attribute)
	}
	return known
}

// fetch downloads count results. They are valid until the next call.
func (w *workspace) fetch(q *queue, count int) []float64 {
	w.hostResults = slices.Grow(w.hostResults[:0], count)[:count]
	q.download(w.hostResults, w.results.address)
	return w.hostResults
}

// deliver fills the caller's vectors, each of which must have the given length,
// from results that lie stride apart.
func deliver(q *queue, results []float64, length, stride int, vectors ...[]float64) {
	for k, dst := range vectors {
		if len(dst) != length {
			q.reject("an output has %d elements, not %d", len(dst), length)
		}
		copy(dst, results[k*stride:])
	}
}

func (w *workspace) Subset(rows []int) (kernels.Workspace, error) {
	if w.closed {
		return nil, errClosed
	}
	if len(rows) == 0 {
		return nil, errors.New("cuda: a subset needs at least one row")
	}
	sub := newWorkspace(w.store, len(rows), w.storage)
	for _, i := range rows {
		if i < 0 || i >= w.rows {
			return nil, fmt.Errorf("cuda: row %d of a subset is not among the %d rows", i, w.rows)
		}
		if w.sourceRows != nil {
			i = w.sourceRows[i]
		}
		sub.sourceRows = append(sub.sourceRows, i)
	}
	return sub.start(func(q *queue) {
		q.require(sub.leastMemory())
		q.keep(&sub.deviceRows, indexBytes(sub.sourceRows))
	})
}

func (w *workspace) free(q *queue) {
	q.free(&w.deviceRows, &w.kernel, &w.blended, &w.inputs, &w.parts, &w.scales, &w.results)
	if w.sourceRows == nil {
		w.store.free(q)
	}
}

func (w *workspace) Close() error {
	err := w.do(w.free)
	w.closed = true
	if errors.Is(err, errClosed) {
		return nil
	}
	return err
}
