//go:build !amd64 && !arm64

package simd

func neonPath() *path { return otherArchitecture("neon", "arm64") }
