package main

import (
	"bytes"
	"fmt"
	"regexp"

	"golang.org/x/perf/benchfmt"

	"github.com/odfit/odfit/bench"
	"github.com/odfit/odfit/bench/internal/timing"
	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/simd"
)

// harness runs the benchmarks of a suite that match, and returns each one's values by unit.
func (s *comparison) harness(suite, match string, zones int, backends ...kernels.Backend) (map[string]map[string][]float64, error) {
	const count = 3
	var text bytes.Buffer
	err := bench.Run(s.ctx, &text, bench.Config{
		Backends: backends, Suites: []string{suite}, Zones: []int{zones}, Match: regexp.MustCompile(match),
		Count: count, Time: s.budget / count,
	})
	if err != nil {
		return nil, err
	}
	results := map[string]map[string][]float64{}
	reader := benchfmt.NewReader(&text, suite)
	for reader.Scan() {
		if result, ok := reader.Result().(*benchfmt.Result); ok {
			name := result.Name.String()
			if results[name] == nil {
				results[name] = map[string][]float64{}
			}
			for _, value := range result.Values {
				results[name][value.Unit] = append(results[name][value.Unit], value.Value)
			}
		}
	}
	return results, reader.Err()
}

func fullName(benchmark string, backend kernels.Backend, zones int, precision kernels.Precision) string {
	return fmt.Sprintf("%s/backend=%s/zones=%d/precision=%v", benchmark, backend.Name(), zones, precision)
}

func (s *comparison) fusedStep(zones int) (findings []finding, err error) {
	best := simd.Best()
	results, err := s.harness("step", "", zones, best)
	if err != nil {
		return nil, err
	}
	for _, precision := range precisions {
		step := func(storage string) (outcome, map[string][]float64) {
			values := results[fullName("Step/storage="+storage, best, zones, precision)]
			return outcome{
				Tool: "odfit", Options: best.Name() + ", " + storage, Precision: precision.String(), Seconds: values["sec/op"],
				Note: fmt.Sprintf("%.1f GB/s, %.0f%% of read bandwidth", timing.Median(values["GB/s"]), timing.Median(values["%-of-read"])),
			}, values
		}
		stored, values := step("stored")
		streamed, _ := step("streamed")
		read := outcome{Tool: "read loop", Precision: stored.Precision, Note: fmt.Sprintf("%.1f GB/s", timing.Median(values["read-GB/s"]))}
		for k, share := range values["%-of-read"] {
			read.Seconds = append(read.Seconds, stored.Seconds[k]*share/100)
		}
		findings = append(findings, finding{
			Benchmark: "Step", Work: "Fused step", Zones: zones, Ours: stored, Theirs: []outcome{read}, Asides: []outcome{streamed},
			Figure: timing.Median(values["%-of-read"]), Target: 85, Unit: percent,
		})
	}
	return findings, nil
}

func (s *comparison) logSumExp(zones int) (findings []finding, err error) {
	best := simd.Best()
	results, err := s.harness("kernels", "logsumexp/cost=linear", zones, best, kernels.Reference)
	if err != nil {
		return nil, err
	}
	for _, pass := range []struct{ key, words string }{{"row", "rows"}, {"col", "columns"}} {
		seconds := func(backend kernels.Backend, precision kernels.Precision) []float64 {
			return results[fullName("Pass/pass="+pass.key+"-logsumexp/cost=linear", backend, zones, precision)]["sec/op"]
		}
		reference := outcome{Tool: "gonum reference", Options: "one thread", Precision: "float64", Seconds: seconds(kernels.Reference, kernels.Float64)}
		for _, precision := range precisions {
			ours := outcome{Tool: "odfit", Options: best.Name(), Precision: precision.String(), Seconds: seconds(best, precision)}
			findings = append(findings, finding{
				Benchmark: "LogSumExp/over=" + pass.words, Work: "Log-sum-exp of " + pass.words, Zones: zones,
				Ours: ours, Theirs: []outcome{reference}, Figure: reference.median() / ours.median(), Target: 15, Unit: timesFaster,
			})
		}
	}
	return findings, nil
}
