package conformance

import (
	"math"
	"testing"

	"github.com/odfit/odfit/kernels"
)

// The reference must meet the absolute checks: ulp errors, guards and repeatability.
func TestReference(t *testing.T) { Run(t, kernels.Reference) }

func TestCompareRejectsWrongOutputs(t *testing.T) {
	output := func(values ...float64) []Output {
		return []Output{{"x", append(guarded[float64](len(values))[:0], values...), false}}
	}
	overrun := output(1, 2)
	_ = append(overrun[0].values, 0)
	for name, got := range map[string][]Output{
		"slightly off": output(1, 2+1e-10), "NaN": output(1, math.NaN()), "infinite": output(1, math.Inf(1)),
		"short": output(1), "overrun": overrun,
	} {
		if Compare(got, output(1, 2), kernels.Float64) == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	if Compare(output(1), output(math.Inf(-1)), kernels.Float32) == nil {
		t.Error("a finite value was accepted for −Inf")
	}
}
