// Package conformance is the test suite that every backend runs. It compares
// each pass with kernels.Reference, and holds exp and log to stated errors.
package conformance

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/odfit/odfit/kernels"
)

var precisions = []kernels.Precision{kernels.Float64, kernels.Float32}

// Run checks that backend keeps the contract of kernels.Workspace, in both
// precisions, with K stored and streamed.
func Run(t *testing.T, backend kernels.Backend) {
	t.Run("passes", func(t *testing.T) {
		for _, shape := range shapes() {
			t.Run(shape.String(), func(t *testing.T) { checkShape(t, backend, shape) })
		}
	})
	for _, precision := range precisions {
		for _, storage := range []kernels.Storage{kernels.Stored, kernels.Streamed} {
			s := subject{backend, kernels.Options{Precision: precision, Storage: storage}}
			t.Run(s.String(), func(t *testing.T) {
				t.Run("exp", s.checkExp)
				t.Run("log", s.checkLog)
				t.Run("expm1", s.checkExpm1)
				t.Run("long sums", s.checkLongSums)
				t.Run("extreme exponents", s.checkExtremeExponents)
				t.Run("empty zones", s.checkEmptyZones)
				t.Run("no observed trips", s.checkNoObserved)
				t.Run("arguments are copied", s.checkArgumentsCopied)
				t.Run("many fields", s.checkManyFields)
				t.Run("blend", s.checkBlend)
				t.Run("subset", s.checkSubset)
			})
		}
	}
	t.Run("bad shape", func(t *testing.T) {
		data := &kernels.Data{Rows: 2, Cols: 3, Observed: kernels.NewDense[float64](3, 2)}
		if _, err := backend.Open(data, kernels.Options{}); err == nil {
			t.Error("a 3×2 matrix was accepted in 2×3 data")
		}
	})
}

func shapes() []Shape {
	costs := slices.Sorted(maps.Keys(Costs))
	var all []Shape
	// Every tail of a 16-lane vector and of a doubled loop, over every tail of a block of rows.
	for cols := 1; cols <= 35; cols++ {
		all = append(all, Shape{
			Rows: 1 + cols%9, Cols: cols, Cost: costs[cols%len(costs)], Source: FromMatrix,
			Closed: cols%2 == 0, Single: cols%3 == 0, Sparse: cols%5 == 0,
		})
	}
	for k, cost := range costs {
		all = append(all, Shape{Rows: 19, Cols: 45 + k, Cost: cost, Source: FromMatrix, Closed: true, Single: k%2 == 0})
	}
	for _, source := range []Source{FromPlane, FromSphere, FromGlobe} {
		all = append(all,
			Shape{Rows: 37, Cols: 37, Cost: "dist-linear", Source: source, Sparse: true},
			Shape{Rows: 11, Cols: 41, Cost: "dist-power", Source: source, Closed: true},
			Shape{Rows: 21, Cols: 21, Cost: "time-dist", Source: source, Closed: true, Sparse: true})
	}
	if testing.Short() {
		return all
	}
	// Shapes that span several tiles, chunks and threads.
	return append(all,
		Shape{Rows: 9, Cols: 8213, Cost: "mixed", Source: FromMatrix, Closed: true, Sparse: true},
		Shape{Rows: 1201, Cols: 7, Cost: "time-dist", Source: FromMatrix, Closed: true},
		Shape{Rows: 261, Cols: 530, Cost: "linear", Source: FromMatrix, Closed: true, Single: true},
		Shape{Rows: 275, Cols: 275, Cost: "dist-power", Source: FromPlane, Closed: true, Sparse: true},
		Shape{Rows: 531, Cols: 531, Cost: "dist-linear", Source: FromPlane, Closed: true, Sparse: true})
}

// A subject is a backend under one choice of options.
type subject struct {
	backend kernels.Backend
	options kernels.Options
}

func (s subject) String() string {
	if s.options.Storage == kernels.Streamed {
		return fmt.Sprint(s.options.Precision, ",streamed")
	}
	return fmt.Sprint(s.options.Precision, ",stored")
}

var referenceSubject = subject{backend: kernels.Reference}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newCase(t testing.TB, shape Shape) *Case {
	t.Helper()
	c, err := NewCase(shape)
	must(t, err)
	return c
}

// open returns a workspace that holds the case's kernel until the test ends.
func (s subject) open(t testing.TB, c *Case) kernels.Workspace {
	t.Helper()
	w, err := s.backend.Open(c.Data, s.options)
	must(t, err)
	t.Cleanup(func() { must(t, w.Close()) })
	must(t, w.SetKernel(c.Cost, c.X, c.Y))
	return w
}

func runAll(t testing.TB, w kernels.Workspace, c *Case, passes []Pass) [][]Output {
	t.Helper()
	results := make([][]Output, len(passes))
	for k, pass := range passes {
		var err error
		if results[k], err = pass.Run(w, c); err != nil {
			t.Fatalf("%s: %v", pass.Name, err)
		}
	}
	return results
}

func (s subject) compareAll(t testing.TB, passes []Pass, got, want [][]Output) {
	t.Helper()
	for k, pass := range passes {
		if err := Compare(got[k], want[k], s.options.Precision); err != nil {
			t.Errorf("%v, %s: %v", s, pass.Name, err)
		}
	}
}

// checkCase compares the named passes, or all of them, with the reference.
func (s subject) checkCase(t testing.TB, c *Case, names ...string) {
	t.Helper()
	passes := passesNamed(names...)
	s.compareAll(t, passes, runAll(t, s.open(t, c), c, passes), runAll(t, referenceSubject.open(t, c), c, passes))
}

func passesNamed(names ...string) []Pass {
	return slices.DeleteFunc(slices.Clone(Passes), func(p Pass) bool { return len(names) > 0 && !slices.Contains(names, p.Name) })
}

func checkShape(t *testing.T, backend kernels.Backend, shape Shape) {
	untouched := newCase(t, shape)
	want := runAll(t, referenceSubject.open(t, untouched), untouched, Passes)
	for _, precision := range precisions {
		for _, storage := range []kernels.Storage{kernels.Stored, kernels.Streamed} {
			s, c := subject{backend, kernels.Options{Precision: precision, Storage: storage}}, newCase(t, shape)
			w := s.open(t, c)
			got := runAll(t, w, c, Passes)
			s.compareAll(t, Passes, got, want)
			// Each pass again, as the first after SetKernel.
			for k, pass := range Passes {
				if shape.Rows*shape.Cols > 20000 && k > 7 {
					break
				}
				must(t, w.SetKernel(c.Cost, c.X, c.Y))
				again, err := pass.Run(w, c)
				must(t, err)
				if !identical(again, got[k]) {
					t.Errorf("%v, %s: a second run gave other bits", s, pass.Name)
				}
			}
			if !identical(c.inputs(), untouched.inputs()) {
				t.Errorf("%v: an input was changed", s)
			}
		}
	}
}

func (c *Case) inputs() []Output {
	var all []Output
	for _, values := range [][]float64{c.X, c.Y, c.u, c.v, c.totals, c.signedU, c.signedV} {
		all = append(all, Output{values: values[:cap(values)]})
	}
	for _, m := range []kernels.Matrix{c.Data.Observed, c.Data.Attributes[0].Values, c.Data.Attributes[1].Values} {
		cells := make([]float64, c.Data.Rows*c.Data.Cols)
		for i := range c.Data.Rows {
			m.Row(cells[i*c.Data.Cols:(i+1)*c.Data.Cols], i)
		}
		all = append(all, Output{values: cells})
	}
	return all
}

// Benchmark times every pass on a square matrix, after checking its result.
func Benchmark(b *testing.B, backend kernels.Backend) {
	const zones = 2000
	c := newCase(b, Shape{Rows: zones, Cols: zones, Cost: "time-dist", Source: FromMatrix})
	reference := referenceSubject.open(b, c)
	for _, pass := range Passes {
		var want []Output
		for _, precision := range precisions {
			name := fmt.Sprintf("pass=%s/backend=%s/zones=%d/precision=%v", pass.Name, backend.Name(), zones, precision)
			b.Run(name, func(b *testing.B) {
				if want == nil {
					want = runAll(b, reference, c, []Pass{pass})[0]
				}
				w := subject{backend, kernels.Options{Precision: precision}}.open(b, c)
				must(b, Compare(runAll(b, w, c, []Pass{pass})[0], want, precision))
				for b.Loop() {
					_, err := pass.Run(w, c)
					must(b, err)
				}
				if pass.Name != "flows" { // that pass reads only some rows
					b.ReportMetric(zones*zones*float64(b.N)/b.Elapsed().Seconds(), "cells/s")
				}
			})
		}
	}
}
