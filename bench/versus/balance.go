package main

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/bench/internal/check"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

const distanceCoefficient = 0.2

func sameMeanCost(theirs, ours []float64) error { return check.Close("mean cost", theirs, ours, 1e-5) }

// balancing solves coefficient × the model's first attribute. If whole is set, it also writes out every flow.
func (s *comparison) balancing(coefficient float64, whole bool) func(*solver.Model) (func(*outcome) error, error) {
	return func(model *solver.Model) (func(*outcome) error, error) {
		attribute := model.Problem().Attributes[0]
		formula, err := cost.Parse("b*"+attribute.Name, model.Problem().AttributeNames())
		if err != nil {
			return nil, err
		}
		flows, err := model.Balance(s.ctx, cost.Function{Formula: formula, Values: []float64{coefficient}}, nil)
		if err == nil && whole {
			_, err = flows.Flows()
		}
		return func(o *outcome) (err error) {
			_, cols := model.Dims()
			values, sum := make([]float64, cols), 0.0
			o.Error, err = check.Margins(flows, func(i int, row []float64) {
				attribute.Values.Row(values, i)
				sum += floats.Dot(row, values)
			})
			o.Iterations, o.Answer = flows.Passes, []float64{coefficient * sum / model.Trips()}
			return err
		}, err
	}
}

// balanceTimes returns the row that balances coefficient × time from a matrix.
func balanceTimes(coefficient, target float64) func(*comparison, int) ([]finding, error) {
	return func(s *comparison, zones int) (findings []finding, err error) {
		c, err := city.New(city.Spec{Zones: zones, Seed: 1})
		if err != nil {
			return nil, err
		}
		wide := c.Problem()
		wide.Attributes = wide.Attributes[:1]
		problems, in := bothPrecisions(wide)
		in["totals"] = stack(c.Homes, c.Jobs)
		peers, err := s.askPeers(fmt.Sprintf("balance-%g-%d", coefficient, zones), in,
			job{Precisions: []string{"float32", "float64"}, Tolerance: tolerance, Values: []float64{coefficient}},
			"peer_aequilibrae", "peer_ott", "peer_pot")
		if err != nil {
			return nil, err
		}
		for _, precision := range precisions {
			f := finding{
				Benchmark: fmt.Sprintf("Balance/b=%g", coefficient), Work: fmt.Sprintf("Balance `%g*time`", coefficient),
				Zones: zones, Target: target,
			}
			t := task{cold(problems[precision]), precision, tolerance, s.balancing(coefficient, false)}
			if f.Ours, err = s.time(t); err != nil {
				return nil, err
			}
			t.solve = s.balancing(coefficient, true)
			if err := s.timeAside(&f, t, "with every flow written to a float64 matrix"); err != nil {
				return nil, err
			}
			if f, err = f.against(peers, tolerance, sameMeanCost); err != nil {
				return nil, err
			}
			findings = append(findings, f)
		}
		return findings, nil
	}
}

// fromPoints builds a city's distances anew, since its coordinates are the raw attribute.
func fromPoints(c *city.City) func() (*solver.Problem, error) {
	return func() (*solver.Problem, error) {
		distances, err := kernels.NewDistances(c.X, c.Y)
		if err != nil {
			return nil, err
		}
		clear(distances.Intrazonal) // as in a point cloud
		problem := c.Problem()
		problem.Attributes = []*kernels.Attribute{{Name: "dist", Values: distances}}
		return problem, nil
	}
}

func (s *comparison) balanceCoordinates(zones int) ([]finding, error) {
	c, err := city.New(city.Spec{Zones: zones, Seed: 1, Coordinates: true})
	if err != nil {
		return nil, err
	}
	points := kernels.NewDense[float64](zones, 2)
	for i := range zones {
		points.Values[2*i], points.Values[2*i+1] = c.X[i], c.Y[i]
	}
	peers, err := s.askPeers(fmt.Sprint("coordinates-", zones), inputs{"points": points, "totals": stack(c.Homes, c.Jobs)},
		job{Precisions: []string{"float32"}, Tolerance: tolerance, Values: []float64{distanceCoefficient}}, "peer_ott_online")
	if err != nil {
		return nil, err
	}
	f := finding{Benchmark: "Coordinates", Work: fmt.Sprintf("Balance `%g*dist` from coordinates", distanceCoefficient), Zones: zones, Target: 10}
	if f.Ours, err = s.time(task{fromPoints(c), kernels.Float32, tolerance, s.balancing(distanceCoefficient, false)}); err != nil {
		return nil, err
	}
	f, err = f.against(peers, tolerance, sameMeanCost)
	return []finding{f}, err
}
