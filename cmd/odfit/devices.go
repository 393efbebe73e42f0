package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func init() { register(newDevicesCommand) }

// A deviceEntry is one CPU path or GPU, or the reason that no GPU was found.
type deviceEntry struct {
	Backend string `json:"backend"`
	Device  *int   `json:"device,omitempty"`
	Name    string `json:"name,omitempty"`
	Memory  uint64 `json:"memory,omitempty"`
	Usable  bool   `json:"usable"`
	// Auto marks the CPU path that auto takes, and the GPU that it takes for large work.
	Auto   bool   `json:"auto"`
	Reason string `json:"reason,omitempty"`
}

func newDevicesCommand(a *app) *cobra.Command {
	var json bool
	command := &cobra.Command{
		Use:     "devices",
		Short:   "List the CPU paths and GPUs, and why any is passed over",
		Example: "  odfit devices\n  odfit devices --json",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			entries := append(cpuEntries(), a.gpuEntries()...)
			if json {
				return a.JSON(struct {
					Format  int           `json:"format"`
					Devices []deviceEntry `json:"devices"`
				}{jsonFormat, entries})
			}
			rows := [][]string{{"backend", "device", "status"}}
			for _, entry := range entries {
				rows = append(rows, entry.row())
			}
			a.Table(rows)
			return nil
		},
	}
	bindJSON(command.Flags(), &json)
	return command
}

func cpuEntries() (entries []deviceEntry) {
	best, _ := cpuBackend("auto") // there always is one
	for _, name := range backendNames {
		if name == "auto" || name == "cuda" {
			continue
		}
		entry := deviceEntry{Backend: name, Name: cpuName(), Usable: true, Auto: name == best.Name()}
		if _, err := cpuBackend(name); err != nil {
			entry = deviceEntry{Backend: name, Reason: err.Error()}
		}
		entries = append(entries, entry)
	}
	return entries
}

func (a *app) gpuEntries() (entries []deviceEntry) {
	devices, err := a.gpus.Devices()
	if err != nil {
		return []deviceEntry{{Backend: "cuda", Reason: err.Error()}}
	}
	best := bestDevice(devices)
	for _, d := range devices {
		entries = append(entries, deviceEntry{
			Backend: "cuda", Device: &d.Index, Name: d.Name, Memory: d.Memory,
			Usable: d.Unusable == "", Auto: best != nil && d.Index == best.Index, Reason: d.Unusable,
		})
	}
	return entries
}

func (e deviceEntry) row() []string {
	name, status := e.Name, "usable"
	if e.Device != nil {
		name = fmt.Sprintf("%d: %s, %.1f GiB", *e.Device, e.Name, float64(e.Memory)/(1<<30))
	}
	switch {
	case !e.Usable:
		status = "passed over: " + e.Reason
	case e.Auto && e.Device != nil:
		status = "used by auto for large work"
	case e.Auto:
		status = "used by auto"
	}
	return []string{e.Backend, name, status}
}
