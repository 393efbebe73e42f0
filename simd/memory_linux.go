package simd

import "golang.org/x/sys/unix"

// mapHugePages returns zeroed memory with room to align size bytes to a huge page,
// or nil to use the heap. Huge pages make the first touch of a matrix several times faster.
func mapHugePages(size int) []byte {
	if size < hugePage/2 {
		return nil
	}
	mapping, err := unix.Mmap(-1, 0, size+2*hugePage, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil
	}
	_ = unix.Madvise(mapping, unix.MADV_HUGEPAGE) // only advice: the system may have them turned off
	return mapping
}

func unmap(mapping []byte) error { return unix.Munmap(mapping) }
