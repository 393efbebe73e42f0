package bandwidth

import "golang.org/x/sys/cpu"

var prefetches = []prefetch{noPrefetch, intoL1, intoL2}

// The widest loads that the CPU has. Tests narrow them.
var useAVX512, useAVX2 = cpu.X86.HasAVX512F, cpu.X86.HasAVX2

// These leave the exclusive or spread over sums. The length of a stream is in bytes.

//go:noescape
func readAVX512(sums *[stepWords]uint64, first *uint64, length, streams int, mode prefetch)

//go:noescape
func readAVX2(sums *[stepWords]uint64, first *uint64, length, streams int, mode prefetch)

func read(words []uint64, pattern Pattern) uint64 {
	var sums [stepWords]uint64
	switch length := 8 * len(words) / pattern.streams; {
	case useAVX512:
		readAVX512(&sums, &words[0], length, pattern.streams, pattern.prefetch)
	case useAVX2:
		readAVX2(&sums, &words[0], length, pattern.streams, pattern.prefetch)
	default:
		return readPortable(words, pattern.streams)
	}
	return readPortable(sums[:], 1)
}
