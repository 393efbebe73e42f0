package bench

import (
	"cmp"
	"math/rand/v2"

	"github.com/odfit/odfit/bench/internal/check"
	"github.com/odfit/odfit/kernels"
)

// sampledZones is how many rows, and how many columns, of a step are checked.
const sampledZones = 64

var stepCost = kernels.Expr{Terms: []kernels.Term{{Coef: 0.1, Factors: []kernels.Plane{{}}}}}

// A stepCase is the least that the fused step needs: one matrix of times, and vectors.
type stepCase struct {
	data                              *kernels.Data
	x, y, v, totals, rowSums, colSums []float64
}

func newStepCase(zones int, precision kernels.Precision) (*stepCase, error) {
	if err := kernels.CheckMemory(float64(cellBytes(precision)) * float64(zones) * float64(zones)); err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(uint64(zones), 1))
	uniform := func(n int, low, high float64) []float64 {
		values := make([]float64, n)
		for k := range values {
			values[k] = low + (high-low)*random.Float64()
		}
		return values
	}
	var times kernels.Matrix
	if pool := uniform(2*zones, 1, 60); precision == kernels.Float32 {
		times = windows[float32](pool, random)
	} else {
		times = windows[float64](pool, random)
	}
	return &stepCase{
		data: timeData(times), x: uniform(zones, 1, 3), y: uniform(zones, -1, 1), v: uniform(zones, 0.5, 2),
		totals: uniform(zones, 1, 100), rowSums: make([]float64, zones), colSums: make([]float64, zones),
	}, nil
}

// windows makes each row a copy of half the pool, which is far quicker than drawing every cell.
func windows[F kernels.Float](pool []float64, random *rand.Rand) *kernels.Dense[F] {
	zones, rounded := len(pool)/2, make([]F, len(pool))
	for k, value := range pool {
		rounded[k] = F(value)
	}
	m := kernels.NewDense[F](zones, zones)
	for i := range zones {
		copy(m.Values[i*zones:][:zones], rounded[random.IntN(zones):])
	}
	return m
}

func timeData(times kernels.Matrix) *kernels.Data {
	rows, cols := times.Dims()
	return &kernels.Data{Rows: rows, Cols: cols, Attributes: []*kernels.Attribute{{Name: "time", Values: times}}}
}

// open returns a workspace whose steps have been checked.
func (c *stepCase) open(backend kernels.Backend, options kernels.Options) (kernels.Workspace, error) {
	w, err := backend.Open(c.data, options)
	if err != nil {
		return nil, err
	}
	// The first step may store the kernel, and so take another path than the later ones.
	if err = w.SetKernel(stepCost, c.x, c.y); err == nil {
		err = c.step(w, 2)
	}
	if err == nil {
		err = c.verify(options.Precision)
	}
	if err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

func (c *stepCase) step(w kernels.Workspace, times int) (err error) {
	for ; times > 0 && err == nil; times-- {
		err = w.Step(c.rowSums, c.colSums, c.v, c.totals)
	}
	return err
}

// verify compares sampled sums of the last step with the reference's. A column's
// sum depends on every row's, and a row's on every column.
func (c *stepCase) verify(precision kernels.Precision) error {
	zones, times := c.data.Rows, c.data.Attributes[0].Values
	count := min(sampledZones, zones)
	rows, transposed := kernels.NewDense[float64](count, zones), kernels.NewDense[float64](count, zones)
	var x, y, rowSums, colSums []float64
	for k := range count {
		zone := k * (zones - 1) / (count - 1)
		for other := range zones {
			rows.Values[k*zones+other], transposed.Values[k*zones+other] = times.At(zone, other), times.At(other, zone)
		}
		x, rowSums = append(x, c.x[zone]), append(rowSums, c.rowSums[zone])
		y, colSums = append(y, c.y[zone]), append(colSums, c.colSums[zone])
	}
	u := make([]float64, zones)
	for i, total := range c.totals {
		u[i] = total / c.rowSums[i]
	}
	wantRows, rowErr := referenceProduct(rows, x, c.y, c.v)
	wantCols, colErr := referenceProduct(transposed, y, c.x, u)
	if err := cmp.Or(rowErr, colErr); err != nil {
		return err
	}
	tolerance := 1e-12
	if precision == kernels.Float32 {
		tolerance = 2e-6
	}
	return wrong(cmp.Or(
		check.Close("sampled row sums", rowSums, wantRows, tolerance),
		check.Close("sampled column sums", colSums, wantCols, tolerance)))
}

func referenceProduct(times kernels.Matrix, x, y, v []float64) ([]float64, error) {
	w, err := kernels.Reference.Open(timeData(times), kernels.Options{})
	if err != nil {
		return nil, err
	}
	defer w.Close()
	if err := w.SetKernel(stepCost, x, y); err != nil {
		return nil, err
	}
	product := make([]float64, len(x))
	return product, w.MulVec(product, v)
}
