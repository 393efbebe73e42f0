package calibrate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/simd"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/calibrate"
	"github.com/odfit/odfit/solver/cost"
)

// Find the cost again from the trips of a synthetic city.
func ExampleFit() {
	ctx, settings := context.Background(), &solver.Settings{Backend: simd.Best()}
	town, err := city.New(city.Spec{Zones: 300, Seed: 1, Trips: 3e6})
	if err != nil {
		log.Fatal(err)
	}
	problem, err := town.Survey(ctx, "0.8*time^0.6", settings)
	if err != nil {
		log.Fatal(err)
	}

	model, err := solver.Open(problem, settings)
	if err != nil {
		log.Fatal(err)
	}
	defer model.Close()
	formula, err := cost.Parse("a*time^g", problem.AttributeNames())
	if err != nil {
		log.Fatal(err)
	}
	result, err := calibrate.Fit(ctx, model, formula, &calibrate.Settings{Loss: calibrate.Poisson})
	if err != nil {
		log.Fatal(err)
	}
	params := result.Cost.Params()
	fmt.Printf("converged: %v, a = %.1f, g = %.1f\n", result.Converged, params["a"], params["g"])
	// Output: converged: true, a = 0.8, g = 0.6
}
