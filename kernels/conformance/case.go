package conformance

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/odfit/odfit/kernels"
)

// The attributes of a Case, in order.
const (
	timeAttribute = iota
	distAttribute
)

// Source says where a Case's distances come from.
type Source string

// The sources of distances.
const (
	FromMatrix Source = "matrix"
	FromPlane  Source = "plane"
	FromSphere Source = "sphere"
	FromGlobe  Source = "globe" // a sphere, with zones up to half a world apart
)

// Shape describes a Case.
type Shape struct {
	Rows, Cols int
	// Cost names an entry of Costs.
	Cost   string
	Source Source
	// Closed closes a tenth of the pairs, one whole row and one whole column,
	// and makes some attributes zero.
	Closed bool
	// Single stores the input matrices as float32.
	Single bool
	// Sparse stores the observed trips in sparse form.
	Sparse bool
}

func (s Shape) String() string {
	name := fmt.Sprintf("%dx%d,%s,%s", s.Rows, s.Cols, s.Cost, s.Source)
	for _, flag := range []struct {
		set  bool
		name string
	}{{s.Closed, "closed"}, {s.Single, "single"}, {s.Sparse, "sparse"}} {
		if flag.set {
			name += "," + flag.name
		}
	}
	return name
}

// A Case is a seeded data set with every argument that the passes need.
type Case struct {
	Data *kernels.Data
	Cost kernels.Expr
	X, Y []float64

	u, v, totals, signedU, signedV []float64
	fields                         []kernels.Field
	random                         *rand.Rand
}

var (
	rawTime, rawDist = kernels.Plane{Attribute: timeAttribute}, kernels.Plane{Attribute: distAttribute}
	logTime          = kernels.Plane{Attribute: timeAttribute, Transform: kernels.Log}
	logDist          = kernels.Plane{Attribute: distAttribute, Transform: kernels.Log}
	flooredTime      = kernels.Plane{Attribute: timeAttribute, Transform: kernels.FlooredLog}
	flooredDist      = kernels.Plane{Attribute: distAttribute, Transform: kernels.FlooredLog}
)

func product(coef float64, factors ...kernels.Plane) kernels.Term {
	return kernels.Term{Coef: coef, Factors: factors}
}

func power(coef, shift float64, powers ...kernels.Power) kernels.Term {
	return kernels.Term{Coef: coef, Shift: shift, Powers: powers, MinusOne: true}
}

func sum(terms ...kernels.Term) kernels.Expr { return kernels.Expr{Terms: terms} }

// Costs holds one expression for each way that a backend may evaluate a cost.
// Those named dist-… read the distances alone.
var Costs = map[string]kernels.Expr{
	"linear":    sum(product(0.1, rawTime)),
	"negative":  sum(product(-0.05, rawTime)),
	"time-dist": sum(power(3, -1.4, kernels.Power{Plane: logTime, Exponent: 0.3}, kernels.Power{Plane: logDist, Exponent: 0.2})),
	"valley":    sum(power(2e3, -3e-3, kernels.Power{Plane: flooredTime, Exponent: 1e-3})),
	"lognormal": sum(product(0.4, flooredTime, flooredTime), product(-0.7, flooredTime)),
	"mixed": {
		Terms: []kernels.Term{
			product(0.02, rawTime), product(0, rawDist), product(0.01, rawTime, flooredDist, flooredTime),
			{Coef: 0.05, Shift: 0.1, Factors: []kernels.Plane{rawTime}, Powers: []kernels.Power{
				{Plane: flooredDist, Exponent: -0.2}, {Plane: logTime, Exponent: 0}, {Plane: flooredTime, Exponent: 0.1},
			}},
		},
		Tables: []kernels.Table{{Bins: timeBins, Values: []float64{0.5, 0, 1, 2.5}}},
	},
	"table":       {Tables: []kernels.Table{{Bins: timeBins, Values: []float64{0, 1, 2, 4}}}},
	"dist-linear": sum(product(0.15, rawDist)),
	"dist-power":  sum(power(2, -1, kernels.Power{Plane: logDist, Exponent: 0.5}), product(0.3, flooredDist)),
}

// One edge is a value that times can take, to show which side it falls on.
var timeBins = kernels.Bins{Attribute: timeAttribute, Edges: []float64{10, 25.125, 40}}

// NewCase builds the case of a shape. The same shape gives the same case.
func NewCase(shape Shape) (*Case, error) {
	cost, known := Costs[shape.Cost]
	if !known {
		return nil, fmt.Errorf("conformance: no cost is named %q", shape.Cost)
	}
	c := &Case{Cost: cost.Clone(), random: rand.New(rand.NewPCG(uint64(shape.Rows), uint64(shape.Cols)))}
	if err := c.makeData(shape); err != nil {
		return nil, err
	}
	rows, cols := shape.Rows, shape.Cols
	c.X, c.Y = c.uniform(rows, 1, 3), c.uniform(cols, -1, 1)
	c.u, c.v, c.totals = c.uniform(rows, 0.5, 2), c.uniform(cols, 0.5, 2), c.uniform(rows, 1, 100)
	c.signedU, c.signedV = c.uniform(rows, -1, 1), c.uniform(cols, -1, 1)
	if shape.Closed {
		c.totals[rows-1] = 0
	}
	distPower := []kernels.Power{{Plane: logDist, Exponent: 0.5}}
	exprs := []kernels.Expr{
		c.Cost,
		sum(kernels.Term{Coef: 0.5, Shift: -1, Powers: distPower, Factors: []kernels.Plane{logDist}}, power(-0.3, -1, distPower...)),
		sum(product(1, flooredDist)),
	}
	for k, expr := range exprs {
		field := kernels.Field{Expr: expr}
		if k != 1 {
			field.Effects = kernels.Effects{Row: c.uniform(rows, -1, 1), Col: c.uniform(cols, -1, 1)}
			field.Outer = kernels.Effects{Row: c.uniform(rows, -1, 1), Col: c.uniform(cols, -1, 1)}
		}
		c.fields = append(c.fields, field)
	}
	return c, nil
}

func (c *Case) uniform(n int, low, high float64) []float64 {
	values := guarded[float64](n)
	for k := range values {
		values[k] = low + (high-low)*c.random.Float64()
	}
	return values
}

func (c *Case) makeData(shape Shape) error {
	rows, cols := shape.Rows, shape.Cols
	closed := func(i, j int) bool {
		return shape.Closed && ((7*i+3*j)%10 == 9 || (rows > 2 && i == rows/2) || (cols > 2 && j == cols/3))
	}
	attribute := func(highest float64) kernels.Matrix {
		return dense(shape, func(i, j int) float64 {
			switch {
			case closed(i, j):
				return []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[(i+j)%3]
			case shape.Closed && (i+5*j)%23 == 4:
				return 0
			}
			return 1 + math.Floor(c.random.Float64()*highest*8)/8
		})
	}
	times := attribute(60)
	var distances kernels.Matrix
	if shape.Source == FromMatrix {
		distances = attribute(30)
	} else {
		var err error
		if distances, err = c.distances(shape); err != nil {
			return err
		}
	}
	trips := func(i, j int) float64 {
		if closed(i, j) || math.IsNaN(distances.At(i, j)) || c.random.IntN(3) > 0 {
			return 0
		}
		return float64(1 + c.random.IntN(9))
	}
	c.Data = &kernels.Data{Rows: rows, Cols: cols, Attributes: []*kernels.Attribute{
		{Name: "time", Values: times}, {Name: "dist", Values: distances},
	}}
	if shape.Sparse {
		c.Data.Observed = sparse(shape, trips)
	} else {
		c.Data.Observed = dense(shape, trips)
	}
	return nil
}

func (c *Case) distances(shape Shape) (*kernels.Distances, error) {
	var d *kernels.Distances
	var err error
	x, y := c.uniform(shape.Cols, 0, 1), c.uniform(shape.Cols, 0, 1)
	if shape.Closed && shape.Cols > 3 {
		x[3], y[3] = x[1], y[1]
	}
	// Zones lie on a lattice: float32 cannot resolve two that nearly coincide.
	spread := func(values []float64, from, width float64) []float64 {
		for k := range values {
			values[k] = from + width*math.Floor(values[k]*32)/32
		}
		return values
	}
	switch shape.Source {
	case FromSphere:
		d, err = kernels.NewGreatCircles(spread(x, 37.4, 0.4), spread(y, 55.6, 0.25))
	case FromGlobe:
		d, err = kernels.NewGreatCircles(spread(x, -60, 130), spread(y, -50, 100))
		if err == nil { // shrink the globe, so that the same costs suit it
			for _, axis := range [][]float64{d.X, d.Y, d.Z, d.Intrazonal} {
				for k := range axis {
					axis[k] /= 512
				}
			}
			d.Radius /= 512
		}
	default:
		d, err = kernels.NewDistances(spread(x, 4e5, 30), spread(y, 6e6, 20))
	}
	if err != nil {
		return nil, err
	}
	if shape.Closed {
		d.Intrazonal[0] = math.NaN()
	}
	if shape.Rows != shape.Cols {
		d.RowZones = make([]int, shape.Rows)
		for i := range d.RowZones {
			d.RowZones[i] = (3 * i) % shape.Cols
		}
	}
	return d, nil
}

func dense(shape Shape, cell func(i, j int) float64) kernels.Matrix {
	if shape.Single {
		return denseOf[float32](shape.Rows, shape.Cols, cell)
	}
	return denseOf[float64](shape.Rows, shape.Cols, cell)
}

func denseOf[F kernels.Float](rows, cols int, cell func(i, j int) float64) *kernels.Dense[F] {
	m := &kernels.Dense[F]{Rows: rows, Cols: cols, Values: guarded[F](rows * cols)}
	for i := range rows {
		for j := range cols {
			m.Values[i*cols+j] = F(cell(i, j))
		}
	}
	return m
}

func sparse(shape Shape, cell func(i, j int) float64) *kernels.Sparse {
	m := &kernels.Sparse{Rows: shape.Rows, Cols: shape.Cols, RowStart: []int{0}}
	for i := range shape.Rows {
		for j := range shape.Cols {
			if trips := cell(i, j); trips > 0 {
				m.Col, m.Values = append(m.Col, int32(j)), append(m.Values, trips)
			}
		}
		m.RowStart = append(m.RowStart, len(m.Col))
	}
	return m
}

// guardValue fills and follows every vector. It is finite, so a kernel that reads
// it cannot take it for a closed pair, and large enough to ruin any sum.
const (
	guardValue  = -0x1p100
	guardLength = 32
)

// guarded returns n elements at an odd alignment, with guard values in its spare capacity.
func guarded[F kernels.Float](n int) []F {
	offset := 1 + 2*(n%3)
	backing := make([]F, offset+n+guardLength)
	for k := range backing {
		backing[k] = guardValue
	}
	return backing[offset : offset+n]
}

func guardsIntact(values []float64) bool {
	for _, x := range values[len(values):cap(values)] {
		if x != guardValue {
			return false
		}
	}
	return true
}
