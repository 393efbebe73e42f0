package report

import (
	"slices"

	"github.com/odfit/odfit/solver/calibrate"
)

// A Trace remembers the course of a search in bounded memory, however long it is.
// The zero value is empty.
type Trace struct {
	series thinned
	best   calibrate.Point
}

// Add records the next point. It fits calibrate.Settings.Trace.
func (t *Trace) Add(point calibrate.Point) {
	if t.series.count == 0 || point.Better(t.best) {
		t.best = calibrate.Point{Objective: point.Objective, Converged: point.Converged}
	}
	t.series.add(point.Objective, t.best.Objective)
}

// A thinned series keeps its last step, and evenly spaced ones before it.
type thinned struct {
	count, doublings int
	kept             []step
	last             step
}

type step struct {
	index       int
	value, best float64
}

const mostSteps = 600

func (t *thinned) add(value, best float64) {
	skipped := func(s step) bool { return s.index%(1<<t.doublings) != 0 }
	if t.last = (step{t.count, value, best}); !skipped(t.last) {
		t.kept = append(t.kept, t.last)
	}
	if t.count++; len(t.kept) == mostSteps {
		t.doublings++
		t.kept = slices.DeleteFunc(t.kept, skipped)
	}
}

// columns returns the steps, numbered from 1.
func (t *thinned) columns() (numbers, values, bests []float64) {
	for _, s := range slices.Compact(append(slices.Clip(t.kept), t.last)) {
		numbers, values, bests = append(numbers, float64(s.index+1)), append(values, s.value), append(bests, s.best)
	}
	return numbers, values, bests
}
