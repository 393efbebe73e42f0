// Package solver balances the entropy model: given zone totals and a cost T, it
// finds the flows P[i][j] = exp(x[i] + y[j] − T[i][j]) that meet the totals.
//
// Open a Model once for a data set, then call Balance for each cost.
package solver

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

// Constraint says which totals the flows must meet.
type Constraint int

const (
	// Doubly constrained flows meet productions and attractions.
	Doubly Constraint = iota
	// OriginOnly flows meet productions; attractions only weigh the destinations.
	OriginOnly
	// DestinationOnly flows meet attractions; productions only weigh the origins.
	DestinationOnly
)

// A Problem is a data set. Nothing in it may change while a Model is open on it.
type Problem struct {
	// Productions and Attractions are the row and column totals. Either
	// defaults to the sums of Observed.
	Productions, Attractions []float64
	// Attributes are what costs are made of. NaN or ±Inf closes a pair.
	Attributes []*kernels.Attribute
	// Observed holds the observed trips, or is nil.
	Observed   kernels.Matrix
	Constraint Constraint
	// Origins and Destinations name the zones in messages. They default to 1, 2, ….
	Origins, Destinations []string
}

// AttributeNames lists the attributes, for cost.Parse.
func (p *Problem) AttributeNames() []string {
	names := make([]string, len(p.Attributes))
	for k, attribute := range p.Attributes {
		names[k] = attribute.Name
	}
	return names
}

func zoneName(names []string, k int) string {
	if k < len(names) {
		return names[k]
	}
	return strconv.Itoa(k + 1)
}

func (p *Problem) pairName(i, j int) string {
	return zoneName(p.Origins, i) + "→" + zoneName(p.Destinations, j)
}

func (p *Problem) data() (*kernels.Data, error) {
	data := &kernels.Data{Rows: len(p.Productions), Cols: len(p.Attractions), Attributes: slices.Clip(p.Attributes), Observed: p.Observed}
	if p.Observed == nil && (p.Productions == nil || p.Attractions == nil) {
		return nil, errors.New("the problem needs productions and attractions, or observed trips to take them from")
	}
	if p.Productions == nil {
		data.Rows, _ = p.Observed.Dims()
	}
	if p.Attractions == nil {
		_, data.Cols = p.Observed.Dims()
	}
	if p.Constraint < Doubly || p.Constraint > DestinationOnly {
		return nil, fmt.Errorf("there is no constraint %d", p.Constraint)
	}
	return data, data.Check()
}

// totals holds checked zone totals and what is derived from them.
type totals struct {
	productions, attractions       []float64
	logProductions, logAttractions []float64
	trips                          float64
	observedTrips                  float64
	// fromObserved is set if the constrained totals are the sums of the observed trips.
	fromObserved bool
}

// Sums of totals may differ by this share, since totals are often rounded.
const allowedMismatch = 1e-3

func (p *Problem) totals(data *kernels.Data) (t totals, warnings []string, err error) {
	productions, attractions := p.Productions, p.Attractions
	var observedTrips float64
	var fromObserved bool
	if p.Observed != nil {
		rowSums, colSums := observedSums(p.Observed)
		if i := slices.IndexFunc(rowSums, invalidAmount); i >= 0 {
			return t, nil, p.badObserved(i, data.Cols)
		}
		if productions == nil {
			productions = rowSums
		}
		if attractions == nil {
			attractions = colSums
		}
		observedTrips = floats.Sum(rowSums)
		fromObserved = (p.Constraint == DestinationOnly || floats.EqualApprox(productions, rowSums, 1e-6)) &&
			(p.Constraint == OriginOnly || floats.EqualApprox(attractions, colSums, 1e-6))
	}
	if err := errors.Join(checkTotals("productions", productions, p.Origins), checkTotals("attractions", attractions, p.Destinations)); err != nil {
		return t, nil, err
	}
	productions, attractions = slices.Clone(productions), slices.Clone(attractions)
	leaving, arriving := floats.SumCompensated(productions), floats.SumCompensated(attractions)
	if mismatch := math.Abs(leaving-arriving) / max(leaving, arriving); p.Constraint == Doubly && mismatch > allowedMismatch {
		return t, nil, fmt.Errorf("productions sum to %.10g and attractions to %.10g; scale one to the other", leaving, arriving)
	} else if p.Constraint == Doubly && mismatch > 1e-10 {
		warnings = append(warnings, fmt.Sprintf("productions sum to %.10g and attractions to %.10g, so attractions were scaled", leaving, arriving))
	}
	if p.Constraint == DestinationOnly {
		floats.Scale(arriving/leaving, productions)
	} else {
		floats.Scale(leaving/arriving, attractions)
	}
	return newTotals(productions, attractions, observedTrips, fromObserved), warnings, nil
}

func newTotals(productions, attractions []float64, observedTrips float64, fromObserved bool) totals {
	return totals{productions, attractions, logs(productions), logs(attractions), floats.Sum(productions), observedTrips, fromObserved}
}

func logs(values []float64) []float64 {
	result := make([]float64, len(values))
	for k, x := range values {
		result[k] = math.Log(x)
	}
	return result
}

func invalidAmount(x float64) bool { return !(x >= 0) || math.IsInf(x, 1) }

// Totals must lie in this range, so that their squares and ratios stay within float64.
const smallestTotal, largestTotal = 1e-100, 1e100

func checkTotals(what string, values []float64, zones []string) error {
	for k, x := range values {
		if invalidAmount(x) || x > largestTotal || (x > 0 && x < smallestTotal) {
			return fmt.Errorf("the %s of zone %s are %g; they must be zero or between %g and %g", what, zoneName(zones, k), x, smallestTotal, largestTotal)
		}
	}
	if floats.Max(values) == 0 {
		return fmt.Errorf("all %s are zero, so there are no trips to distribute", what)
	}
	return nil
}

func (p *Problem) badObserved(i, cols int) error {
	row := make([]float64, cols)
	p.Observed.Row(row, i)
	j := slices.IndexFunc(row, invalidAmount)
	if j < 0 { // the sum overflowed
		j = floats.MaxIdx(row)
	}
	return fmt.Errorf("pair %s has %g observed trips", p.pairName(i, j), row[j])
}

// observedSums adds up the rows and columns. A row with a negative cell sums to NaN.
func observedSums(observed kernels.Matrix) (rowSums, colSums []float64) {
	rows, cols := observed.Dims()
	rowSums = make([]float64, rows)
	// The number of parts is fixed by the shape, so that rounding does not depend on the machine.
	parts := make([][]float64, min(8, 1+rows*cols>>18))
	slots := make(chan struct{}, runtime.GOMAXPROCS(0))
	var group sync.WaitGroup
	for n := range parts {
		parts[n] = make([]float64, cols)
		slots <- struct{}{}
		group.Go(func() {
			for i := rows * n / len(parts); i < rows*(n+1)/len(parts); i++ {
				rowSums[i] = addRow(parts[n], observed, i)
			}
			<-slots
		})
	}
	group.Wait()
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
	}
	return rowSums, parts[0]
}

func addRow(colSums []float64, observed kernels.Matrix, i int) (sum float64) {
	switch m := observed.(type) {
	case *kernels.Dense[float32]:
		return addCells(colSums, m.Values[i*m.Cols:(i+1)*m.Cols])
	case *kernels.Dense[float64]:
		return addCells(colSums, m.Values[i*m.Cols:(i+1)*m.Cols])
	case *kernels.Sparse:
		for k := m.RowStart[i]; k < m.RowStart[i+1]; k++ {
			sum += addCells(colSums[m.Col[k]:], m.Values[k:k+1])
		}
	}
	return sum
}

func addCells[F kernels.Float](colSums []float64, row []F) (sum float64) {
	colSums = colSums[:len(row)]
	// Two sums, so that one addition need not wait for the last.
	var other float64
	for j, cell := range row {
		if cell < 0 {
			return math.NaN()
		}
		sum, other = other, sum+float64(cell)
		colSums[j] += float64(cell)
	}
	return sum + other
}

// ObservedTrips returns the sum of the observed trips.
func (m *Model) ObservedTrips() float64 { return m.observedTrips }

// Trips returns the sum of the constrained totals, which is the sum of any balanced flows.
func (m *Model) Trips() float64 { return m.trips }
