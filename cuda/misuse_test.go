package cuda

import (
	"errors"
	"testing"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/kernels/conformance"
)

// A caller's mistake must not reach the device, where it would ruin the context,
// and must not look like the device's, or the work would be tried again elsewhere.
func TestMistakesAreRefusedOnTheHost(t *testing.T) {
	const rows, cols = 5, 7
	c := newCase(t, conformance.Shape{Rows: rows, Cols: cols, Cost: "linear", Source: conformance.FromMatrix})
	b := newBackend(t)
	u, v, short := ramp(rows), ramp(cols), ramp(2)
	withCost := func(cost kernels.Expr) func(kernels.Workspace) error {
		return func(w kernels.Workspace) error { return errors.Join(w.SetKernel(cost, u, v), w.MulVec(ramp(rows), v)) }
	}
	for name, mistake := range map[string]func(kernels.Workspace) error{
		"short potentials": func(w kernels.Workspace) error { return w.SetKernel(c.Cost, short, v) },
		"short input":      func(w kernels.Workspace) error { return w.Step(ramp(rows), ramp(cols), short, u) },
		"short output":     func(w kernels.Workspace) error { return w.MulVec(ramp(2), v) },
		"missing outputs":  func(w kernels.Workspace) error { return w.Normal(nil, nil, [][]float64{v}, u) },
		"rows past end":    func(w kernels.Workspace) error { return w.Flows(ramp(2*cols), rows-1, u, v) },
		"wrong bins":       func(w kernels.Workspace) error { return w.Histogram(ramp(2), ramp(2), u, v, kernels.Bins{}) },
		"no attribute":     withCost(kernels.Expr{Terms: []kernels.Term{{Factors: []kernels.Plane{{Attribute: 2}}}}}),
		"short table":      withCost(kernels.Expr{Tables: []kernels.Table{{Bins: kernels.Bins{Edges: short}, Values: short}}}),
		"no blend": func(w kernels.Workspace) error {
			_, err := w.AdoptBlend()
			return err
		},
		"no such row": func(w kernels.Workspace) error {
			_, err := w.Subset([]int{rows})
			return err
		},
		"no kernel": func(w kernels.Workspace) error {
			sub, err := w.Subset([]int{0, 1})
			must(t, err)
			defer sub.Close()
			return sub.MulVec(ramp(2), v)
		},
		"closed": func(w kernels.Workspace) error { return errors.Join(w.Close(), w.MulVec(ramp(rows), v)) },
	} {
		if err := mistake(open(t, b, c, kernels.Options{})); err == nil || errors.Is(err, kernels.ErrDevice) {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
	comparePasses(t, b, c)
}
