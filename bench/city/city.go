// Package city makes synthetic cities with a known cost function.
package city

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/internal/limits"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
)

// The costs from which trips are drawn unless another is asked for.
const (
	// DefaultCost suits a city with matrices, and its formula is the time-dist preset.
	DefaultCost = "0.6*time^0.5*dist^0.25"
	// DefaultDistanceCost suits a city with coordinates alone.
	DefaultDistanceCost = "0.9*dist^0.7"
)

// A Spec describes a city. The same spec gives the same city.
type Spec struct {
	Zones int
	Seed  uint64
	// Trips is the expected number of trips. The default is 1,000 a zone, but
	// at most three million in a city of coordinates, to keep its trips sparse.
	Trips float64
	// Coordinates gives a city with no matrices: its one attribute is dist, the
	// straight-line distance. Otherwise it has time and dist by road.
	Coordinates bool
	// Precision is the element type of the matrices. The default is float64.
	Precision kernels.Precision
}

// A City has several centres, zones of skewed sizes, and jobs more concentrated
// than homes. Zones are numbered in no spatial order.
type City struct {
	// X and Y are in km.
	X, Y []float64
	// Homes and Jobs have the same sum.
	Homes, Jobs []float64
	// Attributes are in minutes and km.
	Attributes []*kernels.Attribute

	spec Spec
	// density runs from 0 in the country to about 1 in the main centre.
	density []float64
	radius  float64
}

type centre struct{ x, y, width, weight float64 }

// New lays out a city. Survey draws its trips.
func New(spec Spec) (*City, error) {
	if spec.Zones < 2 || spec.Zones > limits.MaxZones {
		return nil, fmt.Errorf("a city has 2 to %d zones, not %d", limits.MaxZones, spec.Zones)
	}
	if spec.Trips == 0 {
		if spec.Trips = 1000 * float64(spec.Zones); spec.Coordinates {
			spec.Trips = min(spec.Trips, 3e6)
		}
	}
	if !(spec.Trips >= 1 && spec.Trips <= 1e10) {
		return nil, fmt.Errorf("a city has 1 to 1e10 trips, not %g", spec.Trips)
	}
	if bytesPerPair := 16; !spec.Coordinates {
		if spec.Precision == kernels.Float32 {
			bytesPerPair = 8
		}
		if err := limits.CheckMatrix(spec.Zones, spec.Zones, bytesPerPair); err != nil {
			return nil, err
		}
	}
	c := &City{spec: spec, radius: 10 * math.Pow(float64(spec.Zones)/100, 0.2)}
	c.placeZones(rand.New(rand.NewPCG(spec.Seed, 1)))
	straight, err := kernels.NewDistances(c.X, c.Y)
	if err != nil {
		return nil, err
	}
	switch {
	case spec.Coordinates:
		c.Attributes = []*kernels.Attribute{{Name: "dist", Values: straight}}
	case spec.Precision == kernels.Float32:
		c.Attributes = skims[float32](c, straight)
	default:
		c.Attributes = skims[float64](c, straight)
	}
	return c, nil
}

func (c *City) centres(random *rand.Rand) []centre {
	centres := []centre{{0, 0, 0.4 * c.radius, 1}}
	count := 3 + random.IntN(3)
	for k := range count {
		sin, cos := math.Sincos(2 * math.Pi * (float64(k) + 0.6*random.Float64()) / float64(count))
		out := c.radius * (0.55 + 0.4*random.Float64())
		centres = append(centres, centre{out * cos, out * sin, c.radius * (0.12 + 0.12*random.Float64()), 0.15 + 0.25*random.Float64()})
	}
	return centres
}

func (c *City) placeZones(random *rand.Rand) {
	centres := c.centres(random)
	var totalWeight float64
	for _, centre := range centres {
		totalWeight += centre.weight
	}
	for range c.spec.Zones {
		home, pick := centres[0], random.Float64()*totalWeight
		for _, home = range centres {
			if pick -= home.weight; pick < 0 {
				break
			}
		}
		// Rounding to the metre keeps files short, and equal to the city in memory.
		x := math.Round(1000*(home.x+home.width*random.NormFloat64())) / 1000
		y := math.Round(1000*(home.y+home.width*random.NormFloat64())) / 1000
		var density float64
		for _, centre := range centres {
			density += math.Sqrt(centre.weight) * math.Exp(-2*math.Hypot(x-centre.x, y-centre.y)/centre.width)
		}
		c.X, c.Y, c.density = append(c.X, x), append(c.Y, y), append(c.density, density)
		c.Homes = append(c.Homes, math.Exp(0.6*random.NormFloat64()))
		c.Jobs = append(c.Jobs, (0.08+density)*math.Exp(0.8*random.NormFloat64()))
	}
	floats.Scale(c.spec.Trips/floats.Sum(c.Homes), c.Homes)
	floats.Scale(c.spec.Trips/floats.Sum(c.Jobs), c.Jobs)
}

// Problem returns the city's attributes, with its homes and jobs as the totals.
func (c *City) Problem() *solver.Problem {
	return &solver.Problem{Productions: c.Homes, Attractions: c.Jobs, Attributes: c.Attributes}
}
