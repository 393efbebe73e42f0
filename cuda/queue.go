package cuda

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/odfit/odfit/cuda/internal/driver"
	"github.com/odfit/odfit/kernels"
)

// A word is a kernel argument or a field of a descriptor: an address, a count
// or the bits of a number. The null address is zero.
type word = uint64

// A queue issues the driver calls of one pass. It keeps the first error, after
// which it only frees memory.
type queue struct {
	backend *Backend
	module  *module
	err     error
}

// check records an error of the driver.
func (q *queue) check(err error) { q.fail(q.backend.failure(err)) }

func (q *queue) fail(err error) {
	if q.err == nil {
		q.err = err
	}
}

// reject records a mistake of the caller, which no other device would accept either.
func (q *queue) reject(format string, args ...any) { q.fail(fmt.Errorf("cuda: "+format, args...)) }

func (q *queue) freeMemory() uint64 {
	free, err := q.backend.context.FreeMemory()
	q.check(err)
	return free
}

func (q *queue) shortage(need int, free uint64) {
	q.fail(&kernels.MemoryError{Need: uint64(need), Free: free, Device: q.backend.device.String()})
}

// require fails unless the device has that many bytes free.
func (q *queue) require(bytes int) {
	if free := q.freeMemory(); uint64(bytes) > free {
		q.shortage(bytes, free)
	}
}

// A buffer is device memory that grows when needed and is then reused, so a
// pass that has run once allocates nothing.
type buffer struct {
	address word
	size    int
}

// reserve returns the address of at least that many bytes. Growth loses the contents.
func (q *queue) reserve(b *buffer, bytes int) word {
	if q.err != nil || bytes <= b.size {
		return b.address
	}
	q.free(b)
	switch address, err := q.backend.context.Alloc(bytes); {
	case err == nil:
		*b = buffer{word(address), bytes}
	case errors.Is(err, driver.OutOfMemory):
		q.shortage(bytes, q.freeMemory())
	default:
		q.check(err)
	}
	return b.address
}

func (q *queue) free(buffers ...*buffer) {
	for _, b := range buffers {
		if b.address == 0 {
			continue
		}
		// A device that has already reported a failure need not do so again.
		if err := q.backend.context.Free(driver.Pointer(b.address)); !q.backend.failed.Load() {
			q.check(err)
		}
		*b = buffer{}
	}
}

func (q *queue) zero(b buffer) {
	if q.err == nil {
		q.check(q.backend.context.Zero(driver.Pointer(b.address), b.size))
	}
}

func (q *queue) upload(dst word, src []byte) {
	if q.err == nil && len(src) > 0 {
		q.check(q.backend.context.Upload(driver.Pointer(dst), src))
	}
}

// keep gives b a copy of src.
func (q *queue) keep(b *buffer, src []byte) { q.upload(q.reserve(b, len(src)), src) }

func (q *queue) download(dst []float64, src word) {
	if q.err == nil && len(dst) > 0 {
		q.check(q.backend.context.Download(bytesOf(dst), driver.Pointer(src)))
	}
}

func (q *queue) launch(name string, grid driver.Grid, args ...word) {
	if q.err != nil {
		return
	}
	kernel, err := q.module.kernel(name)
	if err == nil {
		err = kernel.Launch(grid, args)
	}
	if err != nil {
		q.check(fmt.Errorf("kernel %s: %w", name, err))
	}
}

// wait brings out the failure of a launch that no download follows.
func (q *queue) wait() {
	if q.err == nil {
		q.check(q.backend.context.Synchronize())
	}
}

type number interface {
	int | int32 | word | float32 | float64
}

// bytesOf views values as the device reads them: every supported host is little-endian too.
func bytesOf[T number](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}

// appendReals appends values as float32 or float64, by their size in bytes.
func appendReals[F kernels.Float](dst []byte, size int, values []F) []byte {
	if size == 4 {
		return appendAs[float32](dst, values)
	}
	return appendAs[float64](dst, values)
}

func appendAs[To, From kernels.Float](dst []byte, values []From) []byte {
	if same, ok := any(values).([]To); ok {
		return append(dst, bytesOf(same)...)
	}
	var converted [256]To
	for len(values) > 0 {
		n := min(len(values), len(converted))
		for k, x := range values[:n] {
			converted[k] = To(x)
		}
		dst, values = append(dst, bytesOf(converted[:n])...), values[n:]
	}
	return dst
}

func padTo(dst []byte, length int) []byte { return append(dst, make([]byte, length-len(dst))...) }
