package bench

import (
	"errors"
	"sync"

	"github.com/odfit/odfit/bench/internal/timing"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/kernels/conformance"
)

// passes times every pass of the conformance suite, under its simplest cost and a calibration's.
func (h *harness) passes(zones int) error {
	for _, cost := range []string{"linear", "time-dist"} {
		newCase := sync.OnceValues(func() (*conformance.Case, error) { return passCase(zones, cost) })
		for _, pass := range conformance.Passes {
			var want []conformance.Output
			err := h.each("Pass/pass="+pass.Name+"/cost="+cost, zones, func(s subject) error {
				c, err := newCase()
				if err == nil && want == nil {
					err = withKernel(kernels.Reference, kernels.Float64, c, func(w kernels.Workspace) (err error) {
						want, err = pass.Run(w, c)
						return err
					})
				}
				if err != nil {
					return err
				}
				return withKernel(s.backend, s.precision, c, func(w kernels.Workspace) error { return h.pass(s, w, c, pass, want) })
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func passCase(zones int, cost string) (*conformance.Case, error) {
	const bytesPerCell = 3 * 8 // time, distance and trips
	if err := kernels.CheckMemory(bytesPerCell * float64(zones) * float64(zones)); err != nil {
		return nil, err
	}
	return conformance.NewCase(conformance.Shape{Rows: zones, Cols: zones, Cost: cost, Source: conformance.FromMatrix})
}

func withKernel(backend kernels.Backend, precision kernels.Precision, c *conformance.Case, use func(kernels.Workspace) error) error {
	w, err := backend.Open(c.Data, kernels.Options{Precision: precision})
	if err != nil {
		return err
	}
	if err = w.SetKernel(c.Cost, c.X, c.Y); err == nil {
		err = use(w)
	}
	return errors.Join(err, w.Close())
}

func (h *harness) pass(s subject, w kernels.Workspace, c *conformance.Case, pass conformance.Pass, want []conformance.Output) error {
	// The first call may store the kernel, and so take another path than the timed ones.
	for range 2 {
		got, err := pass.Run(w, c)
		if err != nil {
			return err
		}
		if err := conformance.Compare(got, want, s.precision); err != nil {
			return wrong(err)
		}
	}
	work := func() error {
		_, err := pass.Run(w, c)
		return err
	}
	return h.measure(s.name, work, func(seconds float64) []timing.Metric {
		if pass.Name == "flows" { // it reads only some rows
			return nil
		}
		return s.throughput(c.Data.Rows, 1, seconds)
	})
}
