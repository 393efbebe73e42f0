package table

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/odfit/odfit/kernels"
)

// adviseHugePages spares a large new matrix a page fault for every 4 kB of it.
func adviseHugePages[F kernels.Float](values []F) {
	const huge = 2 << 20
	start := unsafe.Pointer(unsafe.SliceData(values))
	memory := unsafe.Slice((*byte)(start), len(values)*int(unsafe.Sizeof(values[0])))
	if skip := int(-uintptr(start) % huge); len(memory) >= skip+huge {
		memory = memory[skip:]
		_ = unix.Madvise(memory[:len(memory)/huge*huge], unix.MADV_HUGEPAGE) // only advice
	}
}
