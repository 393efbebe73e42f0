package simd

import (
	"flag"
	"strings"
	"testing"

	"github.com/odfit/odfit/kernels/conformance"
)

var required = flag.String("require", "", "a path that must be the best one on this processor")

func TestConformance(t *testing.T) {
	if *required != "" && Best().Name() != *required {
		t.Fatalf("the best path is %s, not %s", Best().Name(), *required)
	}
	for _, p := range paths {
		t.Run(p.name, func(t *testing.T) {
			if p.missing != "" {
				t.Skip(p.missing)
			}
			conformance.Run(t, p)
		})
	}
}

func TestNewSaysWhyAPathIsMissing(t *testing.T) {
	for _, p := range paths {
		backend, err := New(p.name)
		if p.missing == "" && (err != nil || backend.Name() != p.name) {
			t.Errorf("New(%s) = %v, %v", p.name, backend, err)
		}
		if p.missing != "" && (err == nil || !strings.Contains(err.Error(), p.missing)) {
			t.Errorf("New(%s) gave the error %v", p.name, err)
		}
	}
	if _, err := New("sse"); err == nil {
		t.Error("an unknown name was accepted")
	}
}

func BenchmarkPasses(b *testing.B) {
	for _, backend := range Available() {
		conformance.Benchmark(b, backend)
	}
}
