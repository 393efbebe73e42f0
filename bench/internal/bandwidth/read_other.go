//go:build !amd64

package bandwidth

var prefetches = []prefetch{noPrefetch}

func read(words []uint64, pattern Pattern) uint64 { return readPortable(words, pattern.streams) }
