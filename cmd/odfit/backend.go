package main

import (
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/odfit/odfit/cuda"
	"github.com/odfit/odfit/kernels"
)

var backendNames = []string{"auto", "cuda", "avx512", "avx2", "neon", "go", "reference"}

// leastGPUWork is the work, in cells × balancings, from which auto looks for a
// GPU. Less keeps a CPU busy for about the second that a driver may take to start.
var leastGPUWork = 2e8

// gpus stands between the command and the driver, so that tests can replace it.
type gpus interface {
	Devices() ([]cuda.Device, error)
	Open(index int) (*processor, error)
}

type nvidia struct{}

func (nvidia) Devices() ([]cuda.Device, error) { return cuda.Devices() }

func (nvidia) Open(index int) (*processor, error) {
	backend, err := cuda.New(index)
	if err != nil {
		return nil, err
	}
	return &processor{Backend: backend, Device: backend.Device().Name, release: backend.Close}, nil
}

// A processor is an open backend, with the name of the hardware that it runs on.
type processor struct {
	Backend kernels.Backend
	Device  string
	release func() error
}

// Close releases a GPU. Close its models first.
func (p *processor) Close() error {
	if p.release == nil {
		return nil
	}
	return p.release()
}

// openCPU opens a CPU backend by its name, or the best for "auto".
func openCPU(name string) (*processor, error) {
	backend, err := cpuBackend(name)
	if err != nil {
		return nil, fmt.Errorf("--backend %s: %w", name, err)
	}
	return &processor{Backend: backend, Device: cpuName()}, nil
}

// anyDevice stands for the usable GPU with the most memory.
const anyDevice = -1

func (a *app) openGPU(index int) (*processor, error) {
	if index != anyDevice {
		return a.gpus.Open(index)
	}
	devices, err := a.gpus.Devices()
	if err != nil {
		return nil, err
	}
	best := bestDevice(devices)
	if best == nil {
		err := errors.New("no GPU is usable")
		for _, device := range devices {
			err = fmt.Errorf("%w\n%d, %s: %s", err, device.Index, device.Name, device.Unusable)
		}
		return nil, err
	}
	return a.gpus.Open(best.Index)
}

func bestDevice(devices []cuda.Device) (best *cuda.Device) {
	for k, device := range devices {
		if device.Unusable == "" && (best == nil || device.Memory > best.Memory) {
			best = &devices[k]
		}
	}
	return best
}

// backendFlags choose where the passes run.
type backendFlags struct {
	choice int // in backendNames
	device int
}

func (b *backendFlags) bind(flags *pflag.FlagSet) {
	b.device = anyDevice
	choiceVar(flags, &b.choice, "backend", backendNames, "`NAME` of what runs the passes")
	flags.Var(parsed(&b.device, atLeast(0)), "device", "use GPU number `N`, as 'odfit devices' lists it")
}

func (b *backendFlags) name() string {
	if name := backendNames[b.choice]; name != "auto" || b.device == anyDevice {
		return name
	}
	return "cuda"
}

// openNamed opens the backend that the flags insist on, and returns nil for auto.
func (a *app) openNamed(b *backendFlags) (*processor, error) {
	switch name := b.name(); {
	case name == "auto":
		return nil, nil
	case name == "cuda":
		gpu, err := a.openGPU(b.device)
		if err != nil {
			return nil, fmt.Errorf("cannot use the cuda backend: %w", err)
		}
		return gpu, nil
	case b.device != anyDevice:
		return nil, usagef("--device picks a GPU, and --backend %s uses none", name)
	default:
		return openCPU(name)
	}
}

// runAnywhere does work of the given size, in cells × balancings, on a GPU if it
// is large and there is one. If the device fails, it warns and starts the work
// again on the CPU.
func (a *app) runAnywhere(size float64, warn func(...string), work func(*processor) error) error {
	if size >= leastGPUWork {
		if devices, err := a.gpus.Devices(); err == nil && bestDevice(devices) != nil {
			gpu, err := a.gpus.Open(bestDevice(devices).Index)
			if err == nil {
				err = work(gpu)
				_ = gpu.Close() // the work is done or lost either way
			}
			if !errors.Is(err, kernels.ErrDevice) {
				return err
			}
			warn(fmt.Sprintf("the GPU failed, so the CPU was used: %v", err))
		}
	}
	cpu, err := openCPU("auto")
	if err != nil {
		return err
	}
	return work(cpu)
}
