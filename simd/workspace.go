package simd

import (
	"errors"
	"fmt"
	"iter"
	"math"

	"github.com/odfit/odfit/kernels"
)

// A workspace holds K for all rows of its inputs, or for a subset of them.
type workspace[F kernels.Float] struct {
	*inputs[F]
	// subset gives each row's row in the data. It is nil for the whole.
	subset     []int
	rows, cols int
	// stride separates the rows of K.
	stride  int
	storage kernels.Storage
	parts   split

	expr kernels.Expr
	cost *program[F]
	// x and y are the potentials in base 2. x has −Inf after it, up to a whole block.
	x, y []F
	// kernel is K if filled is set. If keep is set, the next pass fills it.
	kernel       []F
	keep, filled bool
	// factors is set if K is computed through them.
	factors *factors[F]
	blend   []float64

	own     arena
	tiles   []*tiles[F] // by worker
	columns columnSums[F]
	vectors [][]F
}

func newWorkspace[F kernels.Float](in *inputs[F], subset []int, storage kernels.Storage) *workspace[F] {
	w := &workspace[F]{inputs: in, subset: subset, rows: in.data.Rows, cols: in.data.Cols, stride: padded(in.data.Cols), storage: storage}
	if subset != nil {
		w.rows = len(subset)
	}
	if w.stride*sizeOf[F]()%4096 == 0 { // rows would share cache sets
		w.stride += maxLanes
	}
	w.parts = in.team.split(w.rows, w.cols)
	w.columns.reserve(w.parts.chunks)
	w.x, w.y = aligned[F](w.blockedRows()), aligned[F](w.cols)
	// Tiles of equal width leave no short one at the end of a row.
	count := (w.cols*sizeOf[F]() + tileBytes - 1) / tileBytes
	for range in.team.size {
		w.tiles = append(w.tiles, &tiles[F]{width: padded((w.cols + count - 1) / count)})
	}
	return w
}

func (w *workspace[F]) blockedRows() int { return (w.rows + blockRows - 1) / blockRows * blockRows }

func (w *workspace[F]) dataRow(i int) int {
	if w.subset == nil {
		return i
	}
	return w.subset[i]
}

// eachChunk runs work on every chunk of rows, in parallel.
func (w *workspace[F]) eachChunk(work func(t *tiles[F], chunk, first, end int)) {
	w.team.run(w.parts.chunks, func(worker, chunk int) {
		first, end := w.parts.span(chunk)
		work(w.tiles[worker], chunk, first, end)
	})
}

// A tile is n cells of row i.
type tile struct{ i, from, n int }

// tilesOf yields the tiles of some rows. Stored rows are read from end to end.
// Otherwise several rows take each range of columns in turn, so that the
// vectors of a large city come from cache.
func (w *workspace[F]) tilesOf(t *tiles[F], first, end int) iter.Seq[tile] {
	height := recentAddends
	if w.filled || w.cost.readsMatrices() {
		height = 1
	}
	return func(yield func(tile) bool) {
		for top := first; top < end; top += height {
			for from, n := range t.across(w.cols) {
				for i := top; i < min(end, top+height); i++ {
					if !yield(tile{i, from, n}) {
						return
					}
				}
			}
		}
	}
}

// vector returns values, or zeros for nil, in the working precision. Each n has its own space.
func (w *workspace[F]) vector(n int, values []float64) []F {
	for len(w.vectors) <= n {
		w.vectors = append(w.vectors, aligned[F](w.cols))
	}
	if values == nil {
		clear(w.vectors[n])
	} else {
		w.convert(w.vectors[n], values[:w.cols])
	}
	return w.vectors[n]
}

func (w *workspace[F]) SetKernel(cost kernels.Expr, x, y []float64) error {
	if len(x) != w.rows || len(y) != w.cols {
		return fmt.Errorf("simd: %d and %d potentials for a %d×%d matrix", len(x), len(y), w.rows, w.cols)
	}
	w.expr, w.cost, w.filled = cost.Clone(), nil, false
	for i := range w.x {
		if w.x[i] = F(math.Inf(-1)); i < w.rows {
			w.x[i] = F(x[i] * math.Log2E)
		}
	}
	for j := range w.y {
		w.y[j] = F(y[j] * math.Log2E)
	}
	var err error
	if w.cost, err = w.compile(w.expr); err != nil {
		return err
	}
	w.keep = w.worthStoring()
	w.factors = w.factorise(x, y)
	return nil
}

const (
	// Above this size, a linear cost's K is computed again in each pass. That runs
	// nearly as fast as reading it, and fresh memory for it costs many passes' time.
	largestStoredLinear = 16 << 20
	// largestStoredSample bounds the K of a few rows of a city of coordinates.
	largestStoredSample = 32 << 20
)

func (w *workspace[F]) worthStoring() bool {
	bytes := w.rows * w.stride * sizeOf[F]()
	switch linear, _ := w.cost.linear(); {
	case w.storage != kernels.AutoStorage:
		return w.storage == kernels.Stored
	case !w.cost.readsMatrices():
		return w.subset != nil && bytes <= largestStoredSample
	case linear != nil && w.subset == nil && bytes > largestStoredLinear:
		return false
	default:
		return w.kernel != nil || kernels.CheckMemory(float64(bytes)) == nil
	}
}

var errNoKernel = errors.New("simd: a pass needs SetKernel first")

// prepare makes room for K if the coming pass is to fill it.
func (w *workspace[F]) prepare() (err error) {
	if w.cost == nil {
		return errNoKernel
	}
	if w.keep && w.kernel == nil {
		w.kernel, err = allocate[F](&w.own, w.blockedRows(), w.stride)
	}
	return err
}

// fill stores K if it is to be stored.
func (w *workspace[F]) fill() error {
	if err := w.prepare(); err != nil || !w.keep || w.filled {
		return err
	}
	w.eachChunk(func(t *tiles[F], _, first, end int) {
		for i := first; i < end; i++ {
			w.computeRow(t, w.kernel[i*w.stride:], i)
		}
	})
	w.filled = true
	return nil
}

func (w *workspace[F]) computeRow(t *tiles[F], dst []F, i int) {
	for from, n := range t.across(w.cols) {
		w.cost.load(t, w.dataRow(i), from, n)
		w.computeTile(t, w.cost, dst[from:from+n], i, from)
	}
}

// costTile evaluates the cost, p's first expression, as values and the scale that makes them log₂ of a factor of K.
func costTile[F kernels.Float](t *tiles[F], p *program[F]) (values []F, scale F) {
	values, coef := p.eval(t, 0, t.buffer(costBuffer))
	return values, exponentScale[F](coef)
}

func exponentScale[F kernels.Float](coef float64) F { return F(-coef * math.Log2E) }

func (w *workspace[F]) computeTile(t *tiles[F], p *program[F], dst []F, i, from int) {
	values, scale := costTile(t, p)
	if f := w.factors; f != nil {
		w.exp(dst, values, t.zeros(), scale, f.shift)
		w.product(dst, dst, f.b[from:], t.zeros(), f.a[i])
		return
	}
	w.exp(dst, values, w.y[from:], scale, w.x[i])
}

// withCost compiles expressions after the cost, which is left out if K is stored.
func (w *workspace[F]) withCost(exprs ...kernels.Expr) (*program[F], error) {
	if err := w.fill(); err != nil {
		return nil, err
	}
	cost := w.expr
	if w.filled {
		cost = kernels.Expr{}
	}
	return w.compile(append([]kernels.Expr{cost}, exprs...)...)
}

// loadTile loads a program from withCost, and returns the same tile of K.
func (w *workspace[F]) loadTile(t *tiles[F], p *program[F], at tile) []F {
	p.load(t, w.dataRow(at.i), at.from, at.n)
	if w.filled {
		return w.kernel[at.i*w.stride+at.from:][:at.n]
	}
	w.computeTile(t, p, t.buffer(flowBuffer), at.i, at.from)
	return t.buffer(flowBuffer)
}

func (w *workspace[F]) Subset(rows []int) (kernels.Workspace, error) {
	if len(rows) == 0 {
		return nil, errors.New("simd: a subset needs rows")
	}
	subset := make([]int, len(rows))
	for n, i := range rows {
		if i < 0 || i >= w.rows {
			return nil, fmt.Errorf("simd: there is no row %d among %d", i, w.rows)
		}
		subset[n] = w.dataRow(i)
	}
	return newWorkspace(w.inputs, subset, w.storage), nil
}

func (w *workspace[F]) Close() error {
	w.cost, w.kernel, w.blend = nil, nil, nil
	err := w.own.release()
	if w.subset == nil {
		clear(w.planes)
		err = errors.Join(err, w.arena.release())
	}
	return err
}
