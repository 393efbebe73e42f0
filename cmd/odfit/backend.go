package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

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
	// label tells a GPU from the others of a list.
	label   string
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
	choice  int // in backendNames
	devices deviceList
}

func (b *backendFlags) bind(flags *pflag.FlagSet) {
	choiceVar(flags, &b.choice, "backend", backendNames, "`NAME` of what runs the passes")
	flags.Var(parsed(&b.devices, parseDevices), "device", "use these `GPUS`, as 'odfit devices' numbers them: 1, or 0,2,3, or all; several share a grid, starts, a profile or a comparison")
}

// A deviceList is the value of --device.
type deviceList struct {
	all     bool
	indexes []int
}

func (d deviceList) given() bool { return d.all || d.indexes != nil }

func parseDevices(text string) (d deviceList, err error) {
	if d.all = strings.EqualFold(text, "all"); d.all {
		return d, nil
	}
	for word := range strings.SplitSeq(text, ",") {
		index, err := atLeast(0)(strings.TrimSpace(word))
		if err != nil {
			return d, fmt.Errorf("give all, or a GPU's number, or several with commas: %w", err)
		}
		if slices.Contains(d.indexes, index) {
			return d, fmt.Errorf("%d is given twice", index)
		}
		d.indexes = append(d.indexes, index)
	}
	return d, nil
}

func (b *backendFlags) name() string {
	if name := backendNames[b.choice]; name != "auto" || !b.devices.given() {
		return name
	}
	return "cuda"
}

func (b *backendFlags) check() error {
	if name := b.name(); name != "cuda" && b.devices.given() {
		return usagef("--device picks a GPU, and --backend %s uses none", name)
	}
	return nil
}

// openNamed opens the backend that the flags insist on, and returns nil for
// auto. Of several GPUs it takes one.
func (a *app) openNamed(b *backendFlags) (*processor, error) {
	switch name, err := b.name(), b.check(); {
	case err != nil || name == "auto":
		return nil, err
	case name != "cuda":
		return openCPU(name)
	}
	index := anyDevice
	if b.devices.indexes != nil {
		index = b.devices.indexes[0]
	}
	gpu, err := a.openGPU(index)
	if err != nil {
		return nil, cannotUseCUDA(err)
	}
	if b.devices.all || len(b.devices.indexes) > 1 {
		a.Warn(fmt.Sprintf("this work runs on one GPU, %s; only a grid, starts, a profile and a comparison are shared out", gpu.Device))
	}
	return gpu, nil
}

func cannotUseCUDA(err error) error { return fmt.Errorf("cannot use the cuda backend: %w", err) }

// openDevices opens every GPU of a list. For "all" it goes on without those that cannot be used.
func (a *app) openDevices(list deviceList, warn func(...string)) (opened []*processor, err error) {
	indexes := list.indexes
	var skipped []string
	if list.all {
		devices, err := a.gpus.Devices()
		if err != nil {
			return nil, cannotUseCUDA(err)
		}
		for _, device := range devices {
			if device.Unusable == "" {
				indexes = append(indexes, device.Index)
			} else {
				skipped = append(skipped, fmt.Sprintf("GPU %d is passed over: %s", device.Index, device.Unusable))
			}
		}
	}
	for _, index := range indexes {
		gpu, err := a.gpus.Open(index)
		switch {
		case err == nil:
			gpu.label = fmt.Sprintf("GPU %d (%s)", index, gpu.Device)
			opened = append(opened, gpu)
		case list.all:
			skipped = append(skipped, fmt.Sprintf("GPU %d is passed over: %v", index, err))
		default:
			closeAll(opened)
			return nil, cannotUseCUDA(err)
		}
	}
	if opened == nil {
		return nil, cannotUseCUDA(fmt.Errorf("no GPU is usable\n%s", strings.Join(skipped, "\n")))
	}
	warn(skipped...)
	return opened, nil
}

func closeAll(processors []*processor) {
	for _, p := range processors {
		_ = p.Close() // the work is done or lost either way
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
