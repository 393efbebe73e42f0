package city

import (
	"context"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// Survey returns a problem whose observed trips are Poisson draws around the
// balanced flows of a cost with no parameters. Its totals are left to be the
// sums of those trips. The trips are sparse in a city of coordinates.
func (c *City) Survey(ctx context.Context, costText string, settings *solver.Settings) (*solver.Problem, error) {
	problem := c.Problem()
	formula, err := cost.Parse(costText, problem.AttributeNames())
	if err != nil {
		return nil, err
	}
	fn, err := formula.With(nil)
	if err != nil {
		return nil, err
	}
	model, err := solver.Open(problem, settings)
	if err != nil {
		return nil, err
	}
	defer model.Close()
	flows, err := model.Balance(ctx, fn, nil)
	if err != nil {
		return nil, err
	}
	if flows.Status != solver.Converged {
		return nil, fmt.Errorf("the city's flows under %s did not converge", costText)
	}
	trips, err := c.drawTrips(ctx, flows)
	if err != nil {
		return nil, err
	}
	survey := &solver.Problem{Attributes: c.Attributes, Observed: trips}
	switch {
	case c.spec.Coordinates:
	case c.spec.Precision == kernels.Float32:
		survey.Observed = densify[float32](trips)
	default:
		survey.Observed = densify[float64](trips)
	}
	return survey, nil
}

func (c *City) drawTrips(ctx context.Context, flows *solver.Result) (*kernels.Sparse, error) {
	n := c.spec.Zones
	trips := &kernels.Sparse{Rows: n, Cols: n, RowStart: make([]int, 1, n+1)}
	batch := max(8, 1<<20/n)
	means := make([]float64, batch*n)
	for first := 0; first < n; first += batch {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		count := min(batch, n-first)
		if err := flows.Rows(means[:count*n], first); err != nil {
			return nil, err
		}
		for k := range count {
			drawRow(trips, means[k*n:(k+1)*n], rand.New(rand.NewPCG(^c.spec.Seed, uint64(first+k))))
		}
	}
	return trips, nil
}

// drawRow runs a unit-rate Poisson process along the row's flows laid end to
// end. An empty cell then costs a subtraction, and no random number.
func drawRow(trips *kernels.Sparse, means []float64, random *rand.Rand) {
	wait := random.ExpFloat64()
	for j, mean := range means {
		if wait -= mean; wait >= 0 {
			continue
		}
		// One trip has arrived, and the rest of the cell is −wait long.
		count := 1 + distuv.Poisson{Lambda: -wait, Src: random}.Rand()
		trips.Col, trips.Values = append(trips.Col, int32(j)), append(trips.Values, count)
		wait = random.ExpFloat64()
	}
	trips.RowStart = append(trips.RowStart, len(trips.Col))
}

func densify[F kernels.Float](trips *kernels.Sparse) *kernels.Dense[F] {
	dense := kernels.NewDense[F](trips.Rows, trips.Cols)
	for i := range trips.Rows {
		for k := trips.RowStart[i]; k < trips.RowStart[i+1]; k++ {
			dense.Values[i*trips.Cols+int(trips.Col[k])] = F(trips.Values[k])
		}
	}
	return dense
}
