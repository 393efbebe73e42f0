package main

import (
	"cmp"
	"runtime"

	"github.com/klauspost/cpuid/v2"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/simd"
)

func cpuBackend(name string) (kernels.Backend, error) {
	switch name {
	case "auto":
		return simd.Best(), nil
	case "reference":
		return kernels.Reference, nil
	}
	return simd.New(name)
}

func cpuName() string { return cmp.Or(cpuid.CPU.BrandName, runtime.GOARCH+" CPU") }
