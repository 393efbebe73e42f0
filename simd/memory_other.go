//go:build !linux

package simd

func mapHugePages(int) []byte { return nil }
func unmap([]byte) error      { return nil }
