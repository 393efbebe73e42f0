// Package timing holds what the harness and the comparison with peers share:
// cold starts, medians and Go benchmark format.
package timing

import (
	"cmp"
	"io"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/cpuid/v2"
	"golang.org/x/perf/benchfmt"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
)

// Cold returns the problem with attributes that have cached nothing.
func Cold(problem *solver.Problem) *solver.Problem {
	cold := *problem
	cold.Attributes = nil
	for _, attribute := range problem.Attributes {
		cold.Attributes = append(cold.Attributes, &kernels.Attribute{Name: attribute.Name, Values: attribute.Values})
	}
	return &cold
}

// Median returns the middle value, or the lower of the middle two.
func Median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)/2]
}

// CPU names the processor.
func CPU() string { return cmp.Or(cpuid.CPU.BrandName, runtime.GOARCH) }

// A Metric is a figure that follows a result's time.
type Metric struct {
	Value float64
	Unit  string
}

// A Writer writes Go benchmark format.
type Writer struct {
	out    *benchfmt.Writer
	result benchfmt.Result
}

// NewWriter returns a writer whose header describes the machine, and then has the given keys and values.
func NewWriter(out io.Writer, header ...[2]string) *Writer {
	w := &Writer{out: benchfmt.NewWriter(out)}
	for _, line := range append([][2]string{{"goos", runtime.GOOS}, {"goarch", runtime.GOARCH}, {"cpu", CPU()}}, header...) {
		w.result.Config = append(w.result.Config, benchfmt.Config{Key: line[0], Value: []byte(line[1]), File: true})
	}
	return w
}

// Write writes one result: the seconds of one operation, measured over runs of them.
func (w *Writer) Write(name string, runs int, seconds float64, metrics ...Metric) error {
	w.result.Name, w.result.Iters, w.result.Values = benchfmt.Name(strings.ReplaceAll(name, " ", "_")), runs, nil
	for _, metric := range append([]Metric{{seconds * 1e9, "ns/op"}}, metrics...) {
		// More digits would be noise.
		value, _ := strconv.ParseFloat(strconv.FormatFloat(metric.Value, 'g', 5, 64), 64)
		w.result.Values = append(w.result.Values, benchfmt.Value{Value: value, Unit: metric.Unit})
	}
	return w.out.Write(&w.result)
}
