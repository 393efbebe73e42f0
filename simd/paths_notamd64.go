//go:build !amd64

package simd

func avx512Path() *path { return otherArchitecture("avx512", "amd64") }
func avx2Path() *path   { return otherArchitecture("avx2", "amd64") }

// withoutDenormals changes nothing here: arm64 cores handle denormal numbers in hardware.
func withoutDenormals(work func()) { work() }
