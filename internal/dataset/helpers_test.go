package dataset

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/odfit/odfit/internal/atomicfile"
	"github.com/odfit/odfit/internal/npy"
	"github.com/odfit/odfit/internal/omx"
	"github.com/odfit/odfit/kernels"
)

type fataler interface{ Fatal(...any) }

func must(t fataler, err error) {
	if err != nil {
		t.Fatal(err)
	}
}

// specOf parses a command line. Its extra flags stand for what a command would set.
func specOf(line string) (spec Spec, err error) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	spec.Bind(flags)
	flags.BoolVar(&spec.NeedTrips, "need-trips", false, "")
	flags.BoolVar(&spec.NoAttributes, "no-attributes", false, "")
	flags.BoolVar(&spec.NoTotals, "no-totals", false, "")
	flags.BoolVar(&spec.Unbalanced, "unbalanced", false, "")
	err = flags.Parse(strings.Fields(line))
	spec.Table = flags.Arg(0)
	return spec, err
}

func load(t *testing.T, line string) (*Dataset, error) {
	spec, err := specOf(line)
	if err != nil {
		return nil, err
	}
	return Load(t.Context(), spec)
}

func mustLoad(t *testing.T, line string) *Dataset {
	d, err := load(t, line)
	must(t, err)
	return d
}

func writeFile(t fataler, name, text string) { must(t, os.WriteFile(name, []byte(text), 0o600)) }

func rowsOf(values []float64) func([]float64, int) error {
	return func(dst []float64, i int) error {
		copy(dst, values[i*len(dst):])
		return nil
	}
}

func writeNPY(t fataler, name string, n int, precision kernels.Precision, values ...float64) {
	must(t, atomicfile.Write(name, func(f *os.File) error { return npy.Write(f, n, n, precision, rowsOf(values)) }))
}

func writeOMX(t fataler, name string, origins, destinations []string, matrices map[string][]float64) {
	var sources []omx.Source
	for name, values := range matrices {
		sources = append(sources, omx.Source{Name: name, Row: rowsOf(values)})
	}
	must(t, atomicfile.Write(name, func(f *os.File) error { return omx.Write(f, origins, destinations, sources) }))
}

func cells(m kernels.Matrix) []float64 {
	rows, cols := m.Dims()
	values := make([]float64, rows*cols)
	for i := range rows {
		m.Row(values[i*cols:(i+1)*cols], i)
	}
	return values
}

// describe writes all of a data set but its warnings, as parts that end with a semicolon.
func describe(d *Dataset) string {
	s := fmt.Sprintf("zones %v %v; totals %v %v; closed %d; only with trips %t;", d.Origins, d.Destinations, d.Productions, d.Attractions, d.Closed, d.OnlyPairsWithTrips)
	add := func(name string, m kernels.Matrix) {
		s += fmt.Sprintf(" %s %v; %[1]s is %[3]s;", name, cells(m), strings.TrimPrefix(fmt.Sprintf("%T", m), "*kernels."))
	}
	if d.Observed != nil {
		add("trips", d.Observed)
	}
	for _, attribute := range d.Attributes {
		add(attribute.Name, attribute.Values)
	}
	if d.KFactors != nil {
		add("k", d.KFactors)
	}
	return s + fmt.Sprintf(" districts %q %q;", d.OriginDistricts, d.DestinationDistricts)
}

// inPublicData moves to the folder of the public data sets.
func inPublicData(t *testing.T) {
	folder := os.Getenv("ODFIT_DATA")
	if folder == "" {
		t.Skip("ODFIT_DATA does not name the folder of the public data sets")
	}
	t.Chdir(filepath.Clean(folder))
}
