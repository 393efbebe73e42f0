package calibrate_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/odfit/odfit/bench/city"
	"github.com/odfit/odfit/internal/expected"
	"github.com/odfit/odfit/solver/calibrate"
)

func TestLandscapeMatchesSeparateBalancings(t *testing.T) {
	model := toolOpen(t, toolSurvey(t, city.Spec{Zones: 30, Seed: 1}, city.DefaultCost))
	r := toolFit(t, model, "time-dist", nil)
	l := toolMust(calibrate.Explore(t.Context(), r, 150))(t)
	residual := func(values ...float64) float64 {
		return toolMust(calibrate.Measure(toolBalance(t, model, "time-dist", values...)))(t).Residual
	}
	points := len(l.Surface.X) * len(l.Surface.Y)
	for _, slice := range l.Slices {
		for _, point := range slice.Points {
			toolNear(t, "a point of "+slice.Param, point.Objective, residual(point.Values...), 2e-3)
		}
		if points += len(slice.Points); min(slice.Points[0].Objective, slice.Points[len(slice.Points)-1].Objective) < 1.5*r.Objective {
			t.Errorf("the slice along %s shows no bowl", slice.Param)
		}
	}
	for m, g := range l.Surface.Y {
		for n, a := range l.Surface.X {
			toolNear(t, "a point of the surface", l.Surface.Objective[m][n], residual(a, g, r.Cost.Values[2]), 2e-3)
		}
	}
	for _, point := range l.Profile.Points {
		want := toolFit(t, model, "time-dist", &calibrate.Settings{Fixed: map[string]float64{"g": point.Values[1]}})
		toolNear(t, "a point of the profile", point.Objective, want.Objective, 5e-3)
	}
	if len(l.Slices) != 3 || points > 150 || len(l.Profile.Points) < 5 || l.Surface.XParam+l.Surface.YParam+l.Profile.Param != "agg" {
		t.Errorf("%d slices, %d points, and a profile of %d", len(l.Slices), points, len(l.Profile.Points))
	}
}

func TestLandscapeOfEveryPresetOnMoscow(t *testing.T) {
	model := toolOpen(t, expected.Problem(t, "moscow.csv"))
	for n, preset := range slices.Repeat([]string{"linear", "power", "time-dist", "power-log-time", "power-log-dist", "tanner"}, 2) {
		r := toolFit(t, model, preset, nil)
		l := toolMust(calibrate.Explore(t.Context(), r, 1+n/6*200))(t)
		curves := slices.Clone(l.Slices)
		if l.Profile != nil {
			curves = append(curves, *l.Profile)
		}
		for _, curve := range curves {
			for n, point := range curve.Points {
				if len(curve.Points) < 5 || !point.Converged || point.Objective < 0.998*r.Objective || (n > 0 && point.Values[curve.Index] <= curve.Points[n-1].Values[curve.Index]) {
					t.Errorf("%s: point %d of %d along %s is %+v; the optimum is %g", preset, n, len(curve.Points), curve.Param, point, r.Objective)
				}
			}
		}
	}
}

func TestLandscapeOfALargeCityIsThatOfASample(t *testing.T) {
	const zones = 400
	model := toolOpen(t, toolSurvey(t, city.Spec{Zones: zones, Seed: 1}, "0.6*time^0.5"))
	r := toolFit(t, model, "power", nil)
	l := toolMust(calibrate.ExploreAbove(t.Context(), r, 1, zones*zones-1))(t)
	if l.SampledOrigins == 0 || l.SampledOrigins >= zones || len(l.Slices) != 2 || l.Surface == nil || l.Profile == nil {
		t.Fatalf("the landscape is %+v", l)
	}
	sample := toolMust(model.Sample(max(calibrate.FewestSampled, zones/4-1)))(t)
	for _, slice := range l.Slices {
		for _, point := range slice.Points {
			toolNear(t, "a point of "+slice.Param, point.Objective, toolMust(calibrate.Measure(toolBalance(t, sample, "power", point.Values...)))(t).Residual, 2e-3)
		}
		lowest := slices.MinFunc(slice.Points, func(p, q calibrate.Point) int { return cmp.Compare(p.Objective, q.Objective) })
		if !slices.Equal(lowest.Values, r.Cost.Values) {
			t.Errorf("along %s the sample is lowest at %v, and the city at %v", slice.Param, lowest.Values, r.Cost.Values)
		}
	}
	toolNear(t, "the residual once the sample is closed", toolMust(calibrate.Measure(r.Flows))(t).Residual, r.Objective, 1e-9)
}
