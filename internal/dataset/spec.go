package dataset

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/pflag"

	"github.com/odfit/odfit/internal/table"
)

// Spec says where a data set comes from. Its fields mirror the flags that Bind adds.
type Spec struct {
	Table      string   // the positional pair table, OMX file or matrix of trips
	Trips      string   // FILE[:NAME]
	Attributes []string // NAME=FILE[:NAME]
	Zones      string   // FILE[:SHEET]
	KFactors   string   // FILE[:NAME]
	Missing    []string // [ATTRIBUTE=]VALUE
	NoPath     []float64
	Intrazonal []string // exclude, or [ATTRIBUTE=](VALUE|nearest)
	ScaleTo    string   // productions, attractions or a total
	Reading    table.Options

	// These are set by the command, not by a flag.

	NeedTrips    bool // observed trips are required
	NoAttributes bool // attributes are neither required nor read
	NoTotals     bool // totals are not required
	Unbalanced   bool // productions and attractions need not have the same sum
}

// Bind adds the flags, all but the positional table.
func (s *Spec) Bind(flags *pflag.FlagSet) {
	flags.StringVar(&s.Trips, "trips", "", "observed trips, as `FILE[:NAME]`: OMX, .npy, a square table or a pair table")
	flags.StringArrayVar(&s.Attributes, "attr", nil, "a cost attribute, as `NAME=FILE[:NAME]`, such as time=skims.omx:car_time (repeatable)")
	flags.StringVar(&s.Zones, "zones", "", "zone `FILE` with the columns zone, and productions and attractions, x and y, lon and lat, or district")
	flags.StringVar(&s.KFactors, "k-factors", "", "factors that multiply the pairs' deterrence, as `FILE[:NAME]`; pairs not listed have 1")
	flags.StringSliceVar(&s.Missing, "missing", nil, "fill costs that are unlisted or empty with `[ATTR=]VALUE` (100, or time=100,toll=0) and do not close their pairs")
	flags.Var((*numberList)(&s.NoPath), "no-path", "close the pairs whose cost is this `VALUE`, such as 999999 (repeatable)")
	flags.StringSliceVar(&s.Intrazonal, "intrazonal", nil, "`RULE` for a zone's cost to itself: exclude, nearest (half that to its nearest zone) or a value; or by attribute, as time=2,dist=nearest")
	flags.StringVar(&s.ScaleTo, "scale-to", "", "`TOTAL` that settles sums that disagree: productions, attractions or a number")
	s.Reading.Bind(flags)
}

// numberList is a repeatable flag with no default to show.
type numberList []float64

func (l *numberList) Type() string { return "numbers" }

func (l *numberList) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]float64(*l)), "[]"), " ", ",")
}

func (l *numberList) Set(s string) error {
	for word := range strings.SplitSeq(s, ",") {
		x, ok := finiteNumber(word)
		if !ok {
			return fmt.Errorf("%q is not a finite number", word)
		}
		*l = append(*l, x)
	}
	return nil
}

func finiteNumber(s string) (float64, bool) {
	x, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

// Files lists the files that Load reads.
func (s *Spec) Files() []string {
	arguments := []string{s.Table, s.Trips, s.Zones, s.KFactors}
	for _, attribute := range s.Attributes {
		_, argument, _ := strings.Cut(attribute, "=")
		arguments = append(arguments, argument)
	}
	var files []string
	for _, argument := range arguments {
		if path, _ := table.SplitName(argument); path != "" && !slices.Contains(files, path) {
			files = append(files, path)
		}
	}
	return files
}

// A UsageError is a fault in the flags, whatever the files hold.
type UsageError struct{ message string }

func (e *UsageError) Error() string { return e.message }

func usagef(format string, args ...any) error { return &UsageError{fmt.Sprintf(format, args...)} }

// rules are a Spec's flags, parsed.
type rules struct {
	missing, intrazonal byAttribute
	excludeIntrazonal   bool
	noPath              []float64
	total               float64 // of --scale-to, if it is a number
}

// byAttribute holds values by attribute name, and under "" for all the others.
type byAttribute map[string]float64

// nearest is the intrazonal value that stands for half the row's least cost.
var nearest = math.Inf(1)

func (b byAttribute) get(name string) (float64, bool) {
	x, ok := b[name]
	if !ok {
		x, ok = b[""]
	}
	return x, ok
}

func (s *Spec) parse() (*rules, error) {
	if len(s.Files()) == 0 {
		return nil, usagef("no data: give a pair table, or matrices with --trips and --attr, or a zone file with --zones")
	}
	var names []string
	for _, attribute := range s.Attributes {
		name, argument, _ := strings.Cut(attribute, "=")
		if argument == "" || !isName(name) {
			return nil, usagef("--attr %s: write NAME=FILE[:NAME], with a name of letters, digits and _, as in time=skims.omx:car_time", attribute)
		}
		if slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(name, other) }) {
			return nil, usagef("--attr gives %s twice", name)
		}
		names = append(names, name)
	}
	r := &rules{missing: byAttribute{}, intrazonal: byAttribute{}, noPath: s.NoPath}
	for _, entry := range s.Missing {
		if !r.missing.add(entry, false) {
			return nil, usagef("--missing %s: write a finite number, or ATTRIBUTE=NUMBER, once for each attribute", entry)
		}
	}
	for _, entry := range s.Intrazonal {
		if r.excludeIntrazonal = entry == "exclude"; r.excludeIntrazonal && len(s.Intrazonal) > 1 {
			return nil, usagef("--intrazonal exclude leaves the pairs out for all attributes, so it takes no other rule")
		} else if !r.excludeIntrazonal && !r.intrazonal.add(entry, true) {
			return nil, usagef("--intrazonal %s: write exclude, nearest, a number, ATTRIBUTE=nearest or ATTRIBUTE=NUMBER, once for each attribute", entry)
		}
	}
	if s.ScaleTo != "" && s.ScaleTo != "productions" && s.ScaleTo != "attractions" {
		var ok bool
		if r.total, ok = finiteNumber(s.ScaleTo); !ok || r.total <= 0 {
			return nil, usagef("--scale-to %s: write productions, attractions or a positive number", s.ScaleTo)
		}
	}
	return r, nil
}

func (b byAttribute) add(entry string, mayBeNearest bool) bool {
	name, value, named := strings.Cut(entry, "=")
	if !named {
		name, value = "", entry
	}
	x, ok := finiteNumber(value)
	if mayBeNearest && value == "nearest" {
		x, ok = nearest, true
	}
	_, repeated := b[name]
	b[name] = x
	return ok && !repeated
}

func isName(s string) bool {
	for k, r := range s {
		if r != '_' && !unicode.IsLetter(r) && (k == 0 || !unicode.IsDigit(r)) {
			return false
		}
	}
	return s != ""
}
