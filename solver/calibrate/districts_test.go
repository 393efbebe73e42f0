package calibrate_test

import (
	"strings"
	"testing"

	"github.com/odfit/odfit/solver/calibrate"
)

func TestDistrictsMatchInAnyCaseAndWarnOfAMovedTarget(t *testing.T) {
	problem, names := toolTown(), strings.Fields("East East East West West West West")
	districts := toolMust(calibrate.AddDistricts(problem, names, names))(t)
	table, _, err := districts.Table([]calibrate.DistrictPair{{Origin: "EAST", Destination: "west", Value: 2}})
	toolNear(t, "the factor from East to West", calibrate.Factors(toolMust(table, err)(t))[1], 2, 1e-15)

	model := toolOpen(t, problem)
	base := toolMust(calibrate.FitMean(t.Context(), model, toolFormula(t, model, "a*time"), "time", 9, nil))(t)
	toolWarns(t, toolMust(districts.Fit(t.Context(), base, nil))(t).Warnings, "the target for time describes the flows before the K-factors")
}
