package main

import (
	"cmp"
	"errors"
	"runtime"

	"github.com/klauspost/cpuid/v2"

	"github.com/odfit/odfit/kernels"
)

func cpuBackend(name string) (kernels.Backend, error) {
	if name == "auto" || name == "reference" {
		return kernels.Reference, nil
	}
	return nil, errors.New("this build has no such path")
}

func cpuName() string { return cmp.Or(cpuid.CPU.BrandName, runtime.GOARCH+" CPU") }
