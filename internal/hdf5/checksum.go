package hdf5

import (
	"encoding/binary"
	"math/bits"
)

// lookup3 is Bob Jenkins's hash, which HDF5 uses for metadata and names.
func lookup3(data []byte) uint32 {
	seed := 0xdeadbeef + uint32(len(data))
	if len(data) == 0 {
		return seed
	}
	s := [3]uint32{seed, seed, seed}
	for {
		var block [12]byte
		data = data[copy(block[:], data):]
		for k := range s {
			s[k] += binary.LittleEndian.Uint32(block[4*k:])
		}
		if len(data) == 0 {
			break
		}
		for k, turn := range [...]int{4, 6, 8, 16, 19, 4} {
			x, y, z := &s[k%3], &s[(k+1)%3], &s[(k+2)%3]
			*x = (*x - *z) ^ bits.RotateLeft32(*z, turn)
			*z += *y
		}
	}
	for k, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
		x, y := &s[(k+2)%3], s[(k+1)%3]
		*x = (*x ^ y) - bits.RotateLeft32(y, turn)
	}
	return s[2]
}

// fletcherMatches checks the Fletcher-32 sum, over big-endian words, of a chunk.
func fletcherMatches(data []byte, stored uint32) bool {
	const modulus = 65535
	var low, high uint64
	for len(data) > 0 {
		run := data[:min(len(data), 1<<20)]
		data = data[len(run):]
		for ; len(run) >= 2; run = run[2:] {
			low += uint64(binary.BigEndian.Uint16(run))
			high += low
		}
		if len(run) == 1 {
			low += uint64(run[0]) << 8
			high += low
		}
		low, high = low%modulus, high%modulus
	}
	return low == uint64(stored&0xffff)%modulus && high == uint64(stored>>16)%modulus
}
