package solver

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver/cost"
	"github.com/odfit/odfit/solver/internal/support"
)

const (
	// Small problems have their closed pairs checked at once. Reading a large one
	// takes several passes' time, so that waits until balancing proves slow.
	largestEagerCheck = 1 << 20
	slowIterations    = 20
)

// A pattern is the set of pairs that a cost closes, and what is known of it.
type pattern struct {
	attributes []int
	closing    []kernels.Table // tables that close some bin
	checked    bool
	// mask is the attribute that closes pairs which the totals force to zero, or −1.
	mask    int
	warning string
}

// An InfeasibleError reports totals that the open pairs cannot meet: a set of
// zones has more trips than all the zones open to it.
type InfeasibleError struct {
	// Origins and Destinations index the two sets. Either may be empty.
	Origins, Destinations []int
	message               string
}

func (e *InfeasibleError) Error() string { return e.message }

// expression lowers a cost, and finds its pattern.
func (m *Model) expression(evaluator *cost.Evaluator, fn cost.Function) (kernels.Expr, *pattern, error) {
	expr, err := evaluator.Cost(fn)
	if err != nil {
		return expr, nil, err
	}
	if !(evaluator.LogSize(expr) <= m.largestLog) {
		return expr, nil, m.tooLarge()
	}
	p := m.patternOf(expr)
	if m.data.Rows*m.data.Cols <= largestEagerCheck {
		if err := m.check(p); err != nil {
			return expr, nil, err
		}
	}
	return expr, p, nil
}

// masked returns expr with the pairs that the totals force to zero closed.
func (p *pattern) masked(expr kernels.Expr) kernels.Expr {
	if p.mask >= 0 {
		expr.Terms = append(slices.Clip(expr.Terms), kernels.Term{Factors: []kernels.Plane{{Attribute: p.mask}}})
	}
	return expr
}

func (m *Model) patternOf(expr kernels.Expr) *pattern {
	// A sample's totals are sums of its observed trips, so they can be met.
	p := &pattern{mask: -1, checked: m.parent != nil}
	for _, plane := range expr.Planes() {
		p.attributes = append(p.attributes, plane.Attribute)
	}
	slices.Sort(p.attributes)
	p.attributes = slices.Compact(p.attributes)
	var key []byte
	for _, a := range p.attributes {
		key = append(strconv.AppendInt(key, int64(a), 10), ' ')
	}
	for _, table := range expr.Tables {
		if slices.Contains(table.Values, math.Inf(1)) {
			closing := kernels.Table{Bins: kernels.Bins{Attribute: table.Attribute, Edges: slices.Clone(table.Edges)}}
			for _, value := range table.Values {
				closing.Values = append(closing.Values, value*0) // NaN for +Inf
			}
			p.closing, key = append(p.closing, closing), fmt.Append(key, closing)
		}
	}
	if known, found := m.patterns[string(key)]; found {
		return known
	}
	m.patterns[string(key)] = p
	return p
}

func (r *run) checkPattern() error { return r.check(r.pattern) }

// check returns an error if the totals cannot be met. If they can be met only
// by emptying some open pairs, it closes those and returns errReopened.
func (m *Model) check(p *pattern) error {
	if p.checked {
		return nil
	}
	closedIn := m.closedCells(p)
	if closedIn == nil {
		p.checked = true
		return nil
	}
	if err := m.checkObservedOpen(closedIn); err != nil {
		return err
	}
	analysis := support.Analyse(m.productions, m.attractions, closedIn, support.Sides{
		Rows: m.problem.Constraint != DestinationOnly, Cols: m.problem.Constraint != OriginOnly,
	}, m.settings.Tolerance/2)
	if analysis.Shortfall != nil {
		return m.infeasible(analysis.Shortfall)
	}
	if analysis.Forced == nil {
		p.checked = true
		return nil
	}
	return m.closeForcedPairs(p, analysis)
}

// closedCells returns a function that appends a row's closed columns to dst, or nil if no pair is closed.
func (m *Model) closedCells(p *pattern) func(dst []int, i int) []int {
	probe := kernels.Expr{Tables: p.closing}
	var diagonals []*kernels.Distances
	for _, a := range p.attributes {
		attribute := m.data.Attributes[a]
		if attribute.Summary().Closed == 0 {
			continue
		}
		if distances, computed := attribute.Values.(*kernels.Distances); computed {
			diagonals = append(diagonals, distances)
		} else {
			probe.Terms = append(probe.Terms, kernels.Term{Factors: []kernels.Plane{{Attribute: a}}})
		}
	}
	scan := len(probe.Terms)+len(probe.Tables) > 0
	if !scan && diagonals == nil {
		return nil
	}
	row := make([]float64, m.data.Cols)
	return func(dst []int, i int) []int {
		if scan {
			probe.EvalRow(row, m.data, i)
			for j, value := range row {
				if value != 0 {
					dst = append(dst, j)
				}
			}
		}
		for _, distances := range diagonals {
			if j := distances.Zone(i); distances.Intrazonal[j]*0 != 0 && !slices.Contains(dst, j) {
				dst = append(dst, j)
			}
		}
		return dst
	}
}

func (m *Model) checkObservedOpen(closedIn func([]int, int) []int) error {
	if m.data.Observed == nil {
		return nil
	}
	var closed []int
	for i := range m.data.Rows {
		closed = closedIn(closed[:0], i)
		for _, j := range closed {
			if trips := m.data.Observed.At(i, j); trips > 0 {
				return fmt.Errorf("pair %s has %g observed trips, but the cost closes it, by an attribute without a value or a friction or K-factor of zero", m.problem.pairName(i, j), trips)
			}
		}
	}
	return nil
}

func (m *Model) closeForcedPairs(p *pattern, analysis support.Analysis) error {
	if err := kernels.CheckMemory(4 * float64(m.data.Rows) * float64(m.data.Cols)); err != nil {
		return err
	}
	mask := kernels.NewDense[float32](m.data.Rows, m.data.Cols)
	var names []string
	count := 0
	for i, j := range analysis.Forced {
		mask.Values[i*mask.Cols+j] = float32(math.NaN())
		if count++; count <= namesListed {
			names = append(names, m.problem.pairName(i, j))
		}
	}
	p.checked, p.mask = true, len(m.data.Attributes)
	p.warning = "the totals can be met only with no trips on these open pairs: " + list(names, count)
	data := *m.data
	data.Attributes = append(slices.Clip(data.Attributes), &kernels.Attribute{Name: "forced to zero", Values: mask})
	m.data = &data
	if err := m.reopen(); err != nil {
		return err
	}
	return errReopened
}

const namesListed = 8

func list(names []string, count int) string {
	text := strings.Join(names, ", ")
	if count > len(names) {
		text += fmt.Sprintf(" and %d more", count-len(names))
	}
	return text
}

// describeZones names a set of zones with the sum of their totals.
func describeZones(kind, what string, zones []int, names []string, totals []float64) string {
	var listed []string
	amounts := make([]float64, len(zones))
	for n, k := range zones {
		if amounts[n] = totals[k]; n < namesListed {
			listed = append(listed, zoneName(names, k))
		}
	}
	if len(zones) > 1 {
		kind += "s"
	}
	return fmt.Sprintf("%s %s (%s %.12g)", kind, list(listed, len(zones)), what, floats.Sum(amounts))
}

func (m *Model) infeasible(s *support.Shortfall) error {
	origins := describeZones("origin", "productions", s.Rows, m.problem.Origins, m.productions)
	destinations := describeZones("destination", "attractions", s.Cols, m.problem.Destinations, m.attractions)
	var cause string
	switch {
	case len(s.Cols) == 0:
		cause = "no open pair leads from " + origins + " to a zone with attractions"
	case len(s.Rows) == 0:
		cause = "no open pair leads to " + destinations + " from a zone with productions"
	case s.RowsExceed:
		cause = origins + " can reach only " + destinations
	default:
		cause = destinations + " can be reached only from " + origins
	}
	return &InfeasibleError{s.Rows, s.Cols, "the totals cannot be met: " + cause}
}
