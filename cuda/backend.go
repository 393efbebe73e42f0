// Package cuda runs the passes of package kernels on an NVIDIA GPU.
//
// It needs only the driver, which it looks for at the first call of Devices or
// New. docs/gpu.md describes the kernels and how far they have been tested.
package cuda

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/odfit/odfit/cuda/internal/driver"
	"github.com/odfit/odfit/kernels"
)

// Backend is a kernels.Backend on one GPU. Its workspaces are kernels.Batchers.
//
// Open and every pass report a shortage of device memory as a
// *kernels.MemoryError. That, and any other failure of the device, matches
// kernels.ErrDevice.
type Backend struct {
	device           Device
	float32, float64 module

	// Calls hold use for reading, and Close holds it for writing.
	use     sync.RWMutex
	context driver.Context // nil once closed
	// A failed launch ruins the context, so that nothing in it can be freed.
	failed atomic.Bool
}

// New opens the GPU with the given index. Its errors match kernels.ErrDevice.
func New(index int) (*Backend, error) {
	devices, err := Devices()
	if err != nil {
		return nil, err
	}
	if index < 0 || index >= len(devices) {
		return nil, deviceError{fmt.Errorf("there is no GPU %d: the driver lists %d, numbered from 0", index, len(devices))}
	}
	device := devices[index]
	if device.Unusable != "" {
		return nil, deviceError{fmt.Errorf("%v cannot be used: %s", device, device.Unusable)}
	}
	d, _ := openDriver() // Devices has reported its error
	b := &Backend{device: device, float32: module{ptx: ptx32, realSize: 4}, float64: module{ptx: ptx64, realSize: 8}}
	if b.context, err = d.Retain(index); err != nil {
		return nil, b.failure(err)
	}
	return b, nil
}

// Name returns "cuda".
func (b *Backend) Name() string { return "cuda" }

// OnHost returns false.
func (b *Backend) OnHost() bool { return false }

// Device describes the backend's GPU.
func (b *Backend) Device() Device { return b.device }

// Open uploads the data. The first call for a precision also has the driver
// compile the kernels, unless it has them in its cache.
func (b *Backend) Open(data *kernels.Data, options kernels.Options) (kernels.Workspace, error) {
	if err := data.Check(); err != nil {
		return nil, err
	}
	m := &b.float64
	if options.Precision == kernels.Float32 {
		m = &b.float32
	}
	w := newWorkspace(&store{backend: b, module: m, data: data}, data.Rows, options.Storage)
	return w.start(func(q *queue) {
		q.require(w.store.size() + w.leastMemory())
		w.store.upload(q)
	})
}

// Close releases the GPU. Close the workspaces first.
func (b *Backend) Close() error {
	b.use.Lock()
	defer b.use.Unlock()
	if b.context == nil {
		return nil
	}
	var unloadErr error
	if !b.failed.Load() {
		unloadErr = b.bound(func() error {
			return b.failure(errors.Join(b.float32.unload(), b.float64.unload()))
		})
	}
	releaseErr := b.failure(b.context.Release())
	b.context = nil
	return cmp.Or(unloadErr, releaseErr)
}

var errClosed = errors.New("cuda: the workspace or its backend is closed")

// do runs work with the kernels of m loaded and the device's context current.
func (b *Backend) do(m *module, work func(*queue)) error {
	b.use.RLock()
	defer b.use.RUnlock()
	if b.context == nil {
		return errClosed
	}
	return b.bound(func() error {
		q := &queue{backend: b, module: m}
		if q.check(m.load(b.context)); q.err == nil {
			work(q)
		}
		return q.err
	})
}

// bound keeps the goroutine on one OS thread, because a context is current for
// a thread. It leaves no context there for the next goroutine to inherit.
func (b *Backend) bound(work func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := b.context.Bind(); err != nil {
		return b.failure(err)
	}
	err := work()
	return cmp.Or(err, b.failure(b.context.Unbind()))
}

// failure marks an error of the driver as one of this device.
func (b *Backend) failure(err error) error {
	if err == nil {
		return nil
	}
	if !errors.Is(err, driver.OutOfMemory) {
		b.failed.Store(true)
	}
	return deviceError{fmt.Errorf("%v: %w", b.device, err)}
}
