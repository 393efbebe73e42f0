package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// A census counts the zones with trips, the open pairs between them, and the
// islands that those pairs join the zones into.
type census struct {
	origins, destinations []int
	pairs, islands        int
}

// effects is the number of independent totals that the flows meet.
func (c census) effects(constraint solver.Constraint) int {
	switch constraint {
	case solver.OriginOnly:
		return len(c.origins)
	case solver.DestinationOnly:
		return len(c.destinations)
	default:
		return len(c.origins) + len(c.destinations) - c.islands
	}
}

func takeCensus(model *solver.Model, fn cost.Function) (census, error) {
	productions, attractions := model.Totals()
	c := census{islands: 1}
	eachPositive(productions, func(i int, _ float64) { c.origins = append(c.origins, i) })
	eachPositive(attractions, func(j int, _ float64) { c.destinations = append(c.destinations, j) })
	c.pairs = len(c.origins) * len(c.destinations)

	data := &kernels.Data{Rows: len(productions), Cols: len(attractions)}
	probe, err := closingProbe(model, fn, data)
	switch {
	case err != nil || data.Attributes == nil:
	case slices.ContainsFunc(data.Attributes, isStored):
		c.scan(probe, data)
	case probe.Tables == nil:
		c.closeDiagonal(data)
	default:
		err = c.countInBackend(model.Settings(), probe, data)
	}
	return c, err
}

func isStored(attribute *kernels.Attribute) bool {
	_, computed := attribute.Values.(*kernels.Distances)
	return !computed
}

// closingProbe returns a cost that is zero on the open pairs and not finite on
// the closed ones. It adds the attributes that close any pair to data.
func closingProbe(model *solver.Model, fn cost.Function, data *kernels.Data) (probe kernels.Expr, err error) {
	evaluator, err := model.Evaluator(fn.Formula)
	if err != nil {
		return probe, err
	}
	expr, err := evaluator.Cost(fn)
	if err != nil {
		return probe, err
	}
	attributes := model.Problem().Attributes
	for _, plane := range expr.Planes() {
		if attribute := attributes[plane.Attribute]; attribute.Summary().Closed > 0 && !slices.Contains(data.Attributes, attribute) {
			probe.Terms = append(probe.Terms, kernels.Term{Factors: []kernels.Plane{{Attribute: len(data.Attributes)}}})
			data.Attributes = append(data.Attributes, attribute)
		}
	}
	for _, table := range expr.Clone().Tables {
		if !slices.Contains(table.Values, math.Inf(1)) {
			continue
		}
		for b, value := range table.Values {
			if !math.IsInf(value, 1) {
				table.Values[b] = 0
			}
		}
		data.Attributes = append(data.Attributes, attributes[table.Attribute])
		table.Attribute = len(data.Attributes) - 1
		probe.Tables = append(probe.Tables, table)
	}
	return probe, nil
}

// scan reads a stored matrix, and finds the islands by union–find.
func (c *census) scan(probe kernels.Expr, data *kernels.Data) {
	parent := make([]int, data.Rows+data.Cols)
	for zone := range parent {
		parent[zone] = zone
	}
	root := func(zone int) int {
		for parent[zone] != zone {
			parent[zone] = parent[parent[zone]]
			zone = parent[zone]
		}
		return zone
	}
	c.pairs, c.islands = 0, len(c.origins)+len(c.destinations)
	row := make([]float64, data.Cols)
	for _, i := range c.origins {
		probe.EvalRow(row, data, i)
		for _, j := range c.destinations {
			if row[j] != 0 {
				continue
			}
			if c.pairs++; c.islands > 1 && root(i) != root(data.Rows+j) {
				parent[root(i)] = root(data.Rows + j)
				c.islands--
			}
		}
	}
}

// closeDiagonal serves distances from coordinates, which can be closed only within a zone.
func (c *census) closeDiagonal(data *kernels.Data) {
	for _, i := range c.origins {
		for _, attribute := range data.Attributes {
			distances := attribute.Values.(*kernels.Distances)
			j := distances.Zone(i)
			if _, hasTrips := slices.BinarySearch(c.destinations, j); hasTrips && !isFinite(distances.At(i, j)) {
				c.pairs--
				break
			}
		}
	}
}

// countInBackend sums a kernel of ones. It takes the zones to form one island.
func (c *census) countInBackend(settings solver.Settings, probe kernels.Expr, data *kernels.Data) error {
	workspace, err := settings.Backend.Open(data, kernels.Options{Precision: settings.Precision, Storage: kernels.Streamed, Threads: settings.Threads})
	if err != nil {
		return err
	}
	defer workspace.Close()
	if err := workspace.SetKernel(probe, make([]float64, data.Rows), make([]float64, data.Cols)); err != nil {
		return err
	}
	counts, counted := make([]float64, data.Rows), make([]float64, data.Cols)
	for _, j := range c.destinations {
		counted[j] = 1
	}
	if err := workspace.MulVec(counts, counted); err != nil {
		return err
	}
	c.pairs = 0
	for _, i := range c.origins {
		c.pairs += int(math.Round(counts[i]))
	}
	return nil
}

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func allFinite(values []float64) bool { return isFinite(floats.Sum(values)) }
