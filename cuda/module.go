package cuda

import (
	_ "embed"
	"fmt"
	"sync"

	"github.com/odfit/odfit/cuda/internal/driver"
)

// `make ptx` compiles these from device/kernels.cu.
var (
	//go:embed ptx/float32.ptx
	ptx32 string
	//go:embed ptx/float64.ptx
	ptx64 string
)

// A module holds the kernels of one precision on one device.
type module struct {
	ptx string
	// realSize is the size of a matrix cell, the kernels' Real, in bytes.
	realSize int

	mutex   sync.Mutex
	loaded  driver.Module
	kernels map[string]driver.Kernel
}

func (m *module) load(context driver.Context) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.loaded != nil {
		return nil
	}
	loaded, err := context.Load(m.ptx)
	if err == nil {
		m.loaded, m.kernels = loaded, map[string]driver.Kernel{}
	}
	return err
}

func (m *module) kernel(name string) (driver.Kernel, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if kernel, found := m.kernels[name]; found {
		return kernel, nil
	}
	kernel, err := m.loaded.Kernel(fmt.Sprintf("%s_%d", name, 8*m.realSize))
	if err == nil {
		m.kernels[name] = kernel
	}
	return kernel, err
}

func (m *module) unload() error {
	if m.loaded == nil {
		return nil
	}
	return m.loaded.Unload()
}
