// Package cuda runs the passes of package kernels on an NVIDIA GPU.
//
// It needs only the driver, which it looks for at the first call of Devices or
// New. docs/gpu.md describes the kernels and how far they have been tested.
package cuda

import (
	"errors"
	"fmt"

	"github.com/odfit/odfit/cuda/internal/driver"
	"github.com/odfit/odfit/kernels"
)

// Backend is a kernels.Backend on one GPU.
type Backend struct {
	device  Device
	context driver.Context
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
	context, err := d.Retain(index)
	if err != nil {
		return nil, deviceError{fmt.Errorf("%v: %w", device, err)}
	}
	return &Backend{device: device, context: context}, nil
}

// Name returns "cuda".
func (b *Backend) Name() string { return "cuda" }

// OnHost returns false.
func (b *Backend) OnHost() bool { return false }

// Device describes the backend's GPU.
func (b *Backend) Device() Device { return b.device }

// Open fails: this build has no kernels.
func (b *Backend) Open(*kernels.Data, kernels.Options) (kernels.Workspace, error) {
	return nil, deviceError{errors.New("this build has no CUDA kernels")}
}

// Close releases the GPU.
func (b *Backend) Close() error { return b.context.Release() }
