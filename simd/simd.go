// Package simd is the CPU backend: AVX-512, AVX2 or NEON assembly, or portable
// Go, on all cores.
//
// Large matrices live outside Go's heap, so close every workspace.
package simd

//go:generate go run -C generate . -out ../routines_amd64.s

import (
	"fmt"
	"runtime"

	"github.com/odfit/odfit/kernels"
)

// A path is the backend for one instruction set.
type path struct {
	name string
	// missing says why this machine cannot run the path, or is empty.
	missing string
	single  *routines[float32]
	double  *routines[float64]
}

// paths lists every path, fastest first.
var paths = []*path{avx512Path(), avx2Path(), neonPath(), {name: "go", single: portable[float32](), double: portable[float64]()}}

// Best returns the fastest backend that this machine can run.
func Best() kernels.Backend { return Available()[0] }

// Available returns the backends that this machine can run, fastest first.
func Available() []kernels.Backend {
	var backends []kernels.Backend
	for _, p := range paths {
		if p.missing == "" {
			backends = append(backends, p)
		}
	}
	return backends
}

// New returns the backend named avx512, avx2, neon or go, or says why this machine cannot run it.
func New(name string) (kernels.Backend, error) {
	for _, p := range paths {
		if p.name == name && p.missing == "" {
			return p, nil
		} else if p.name == name {
			return nil, fmt.Errorf("%s is not available: %s", name, p.missing)
		}
	}
	return nil, fmt.Errorf("there is no CPU backend %q; the names are avx512, avx2, neon and go", name)
}

func (p *path) Name() string { return p.name }
func (p *path) OnHost() bool { return true }

func (p *path) Open(data *kernels.Data, options kernels.Options) (kernels.Workspace, error) {
	if err := data.Check(); err != nil {
		return nil, err
	}
	threads := runtime.GOMAXPROCS(0)
	if options.Threads > 0 {
		threads = min(threads, options.Threads)
	}
	if options.Precision == kernels.Float32 {
		return newWorkspace(newInputs(p.single, data, threads), nil, options.Storage), nil
	}
	return newWorkspace(newInputs(p.double, data, threads), nil, options.Storage), nil
}

func otherArchitecture(name, architecture string) *path {
	return &path{name: name, missing: "it needs an " + architecture + " processor, and this is " + runtime.GOARCH}
}
