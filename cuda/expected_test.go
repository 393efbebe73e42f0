package cuda

import (
	"testing"

	"github.com/odfit/odfit/internal/expected"
	"github.com/odfit/odfit/solver"
)

func TestExpected(t *testing.T) {
	b := newBackend(t)
	for _, precision := range precisions {
		t.Run(precision.String(), func(t *testing.T) {
			expected.Run(t, solver.Settings{Backend: b, Precision: precision}, "moscow.csv", "austria.csv")
		})
	}
}
