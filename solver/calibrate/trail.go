package calibrate

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/solver"
)

// extrapolations[n] weighs the last n+1 of equally spaced values, newest first,
// to continue the polynomial through them.
var extrapolations = [][]float64{{1}, {2, -1}, {3, -3, 1}, {4, -6, 4, -1}}

// A trail predicts the potentials of the next point on a line of a grid.
type trail struct {
	recent []*solver.Potentials // newest first
	next   solver.Potentials
	// turning is set while the newest entry is the end of the line before.
	turning bool
}

func (t *trail) reset() { t.recent = t.recent[:0] }

// turn starts a new line next to the end of the last.
func (t *trail) turn() { t.recent, t.turning = t.recent[:min(1, len(t.recent))], true }

// add records a point's potentials. Nil breaks the trail.
func (t *trail) add(potentials *solver.Potentials) {
	if potentials == nil || t.turning {
		t.reset()
	}
	if t.turning = false; potentials != nil {
		t.recent = slices.Insert(t.recent[:min(len(t.recent), len(extrapolations)-1)], 0, potentials)
	}
}

func (t *trail) predict() *solver.Potentials {
	if len(t.recent) == 0 {
		return nil
	}
	weights := extrapolations[len(t.recent)-1]
	t.next.Row = append(t.next.Row[:0], t.recent[0].Row...)
	t.next.Col = append(t.next.Col[:0], t.recent[0].Col...)
	floats.Scale(weights[0], t.next.Col)
	for n, weight := range weights[1:] {
		floats.AddScaled(t.next.Col, weight, t.recent[n+1].Col)
	}
	return &t.next
}
