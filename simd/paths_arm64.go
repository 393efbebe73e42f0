package simd

// neonPath needs no check: NEON is part of every arm64 processor that Go supports.
func neonPath() *path { return &path{name: "neon", single: &neonF32, double: &neonF64} }
