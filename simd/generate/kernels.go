package main

import (
	"math"
	"slices"
	"strings"
)

// A kernel is one routine of the simd package. The Go function of the same name
// in simd/portable.go defines what it computes.
type kernel struct {
	name string
	// params is a Go parameter list, with F for the element type.
	params string
	body   func(m machine)
}

func (k kernel) signature(e element) string {
	return "(" + strings.ReplaceAll(k.params, "F", e.name) + ")"
}

const (
	sums     = "sums *[4][8]float64"
	dotArgs  = sums + ", v, rows []F, stride int"
	axpyArgs = "cols, done []F, u *[4]F"
)

var kernels = []kernel{
	{"combine", "dst, a, b []F, ca, cb, c F", combine},
	{"product", "dst, a, b, base []F, c F", product},
	{"power", "dst, a, b []F, pa, pb, shift, minus F", power},
	{"log", "dst, a []F, ofZero F", log},
	{"field", "dst, g, col []F, scale, row F", field},
	{"distance2", "dst, xs, ys []F, x, y F", distance("x", "y")},
	{"distance3", "dst, xs, ys, zs []F, x, y, z F", distance("x", "y", "z")},
	{"arc", "dst []F, inverseDiameter F", arc},
	{"exponent", "dst, t, y []F, scale, x F", exponent},
	{"exp", "dst, t, y []F, scale, x F", exp},
	{"raise", "dst, a []F", raise},
	{"largest", "lanes *[16]F, a []F", largest},
	{"loss", sums + ", p, d []F", loss},
	{"narrow", "dst []F, src []float64", narrow},
	{"drain", "dst []float64, src []F", drain},
	{"dot4", dotArgs, dot4},
	{"axpy4", axpyArgs + ", stride int", axpy4},
	{"step4", dotArgs + ", " + axpyArgs, step(4)},
	{"step2", dotArgs + ", " + axpyArgs, step(2)},
	{"expStep4", dotArgs + ", " + axpyArgs + ", t []F, tStride int, y []F, x *[4]F, scale F", expStep4},
}

// nextTile is the distance in bytes to the same place in a row's next tile.
const nextTile = 4096

// elementwise sets each vector of dst to f of the same vectors of the inputs.
// It prefetches the inputs that are usually rows of large matrices.
func elementwise(m machine, inputs []string, f func(in []vec) vec, fromMatrices ...string) {
	streams := map[string]stream{"dst": m.stream("dst")}
	for _, name := range inputs {
		if streams[name] == nil {
			streams[name] = m.stream(name)
		}
	}
	m.loop("dst", true, func() {
		in := make([]vec, len(inputs))
		for k, name := range inputs {
			if slices.Contains(fromMatrices, name) {
				m.prefetch(streams[name], 0, nextTile)
			}
			in[k] = m.load(streams[name], 0)
		}
		m.store(streams["dst"], 0, f(in))
	}, nil)
}

func linearForm(m machine, ca, cb, c string) func(a, b vec) vec {
	first, second, offset := m.scalar(ca), m.scalar(cb), m.scalar(c)
	return func(a, b vec) vec { return m.horner(b, second(), m.horner(a, first(), offset())) }
}

func combine(m machine) {
	form := linearForm(m, "ca", "cb", "c")
	elementwise(m, []string{"a", "b"}, func(in []vec) vec { return form(in[0], in[1]) })
}

func product(m machine) {
	c := m.scalar("c")
	elementwise(m, []string{"a", "b", "base"}, func(in []vec) vec {
		return m.horner(m.apply(multiply, in[0], in[1]), c(), in[2])
	}, "a")
}

func power(m machine) {
	form := linearForm(m, "pa", "pb", "shift")
	exp2 := exp2Minus(m, m.scalar("minus"))
	elementwise(m, []string{"a", "b"}, func(in []vec) vec { return exp2(form(in[0], in[1])) }, "a", "b")
}

func log(m machine) {
	ln, zero, ofZero := logarithm(m), constant(m, 0), m.scalar("ofZero")
	elementwise(m, []string{"a"}, func(in []vec) vec {
		result := ln(in[0])
		return m.choose(equal, in[0], zero(), ofZero(), result)
	}, "a")
}

func field(m machine) {
	scale, row, zero := m.scalar("scale"), m.scalar("row"), constant(m, 0)
	elementwise(m, []string{"g", "col"}, func(in []vec) vec {
		g := ifFinite(m, m.apply(multiply, in[0], scale()), zero())
		return m.apply(subtract, m.apply(subtract, g, row()), in[1])
	})
}

func distance(axes ...string) func(machine) {
	return func(m machine) {
		var inputs []string
		var from []invariant
		for _, axis := range axes {
			inputs, from = append(inputs, axis+"s"), append(from, m.scalar(axis))
		}
		root := m.squareRoot()
		elementwise(m, inputs, func(in []vec) vec {
			difference := m.apply(subtract, in[0], from[0]())
			squared := m.apply(multiply, difference, difference)
			for k := 1; k < len(in); k++ {
				difference = m.apply(subtract, in[k], from[k]())
				m.accumulate(squared, difference, difference)
			}
			return root(squared)
		})
	}
}

// arc uses the series of asin(h)/h, which reaches full precision for h up to 0.1.
func arc(m machine) {
	series := []float64{1, 1.0 / 6, 3.0 / 40, 5.0 / 112, 35.0 / 1152, 63.0 / 2816, 231.0 / 13312, 143.0 / 10240}
	inverseDiameter, stretch := m.scalar("inverseDiameter"), polynomial(m, series[:byElement(m, 4, 8)])
	elementwise(m, []string{"dst"}, func(in []vec) vec {
		h := m.apply(multiply, in[0], inverseDiameter())
		return m.apply(multiply, stretch(m.apply(multiply, h, h)), in[0])
	})
}

// exponentOf is shared by every kernel that computes K, so that they agree to the bit. It destroys t.
func exponentOf(m machine, t, y, scale, x vec) vec { return m.horner(t, scale, m.apply(add, y, x)) }

func exponent(m machine) {
	scale, x, closed := m.scalar("scale"), m.scalar("x"), constant(m, math.Inf(-1))
	elementwise(m, []string{"t", "y"}, func(in []vec) vec {
		return ifFinite(m, exponentOf(m, in[0], in[1], scale(), x()), closed())
	}, "t")
}

func exp(m machine) {
	scale, x, exp2 := m.scalar("scale"), m.scalar("x"), kernelExp2(m)
	elementwise(m, []string{"t", "y"}, func(in []vec) vec { return exp2(exponentOf(m, in[0], in[1], scale(), x())) }, "t")
}

func raise(m machine) {
	elementwise(m, []string{"a", "dst"}, func(in []vec) vec { return m.apply(maximum, in[0], in[1]) })
}

func largest(m machine) {
	a, best := m.stream("a"), m.clone(constant(m, math.Inf(-1))())
	m.loop("a", false, func() { m.update(maximum, best, m.load(a, 0)) }, nil)
	m.storeLanes(best)
}

func narrow(m machine) {
	dst, src := m.stream("dst"), m.wideStream("src")
	m.loop("dst", false, func() { m.store(dst, 0, m.loadNarrowed(src)) }, nil)
}

func drain(m machine) {
	dst, src, zero := m.wideStream("dst"), m.stream("src"), m.zero()
	m.loop("src", false, func() {
		m.prefetch(dst, 0, nextTile)
		m.prefetch(dst, 0, nextTile+64)
		m.addWidened(dst, m.load(src, 0))
		m.store(src, 0, zero)
	}, nil)
}

// rowSums returns some accumulators, and the function that moves them to the sums argument.
func rowSums(m machine, rows int) (totals []vec, flush func()) {
	for range rows {
		totals = append(totals, m.zero())
	}
	return totals, func() {
		for row, total := range totals {
			m.addToSums(row, total)
		}
	}
}

func loss(m machine) {
	modelled, observed := m.stream("p"), m.stream("d")
	totals, flush := rowSums(m, 4)
	zero, one, smallest, ln := constant(m, 0), constant(m, 1), m.constantBits(1<<m.element().mantissaBits-1), logarithm(m)
	m.loop("p", true, func() {
		m.prefetch(observed, 0, nextTile)
		p, d := m.load(modelled, 0), m.load(observed, 0)
		difference := m.apply(subtract, p, d)
		squared := m.apply(multiply, difference, difference)
		m.update(add, totals[0], squared)
		m.update(add, totals[2], m.apply(minimum, p, d))
		inverse := m.apply(divide, one(), p)
		m.update(add, totals[3], m.choose(greater, p, smallest(), m.apply(multiply, squared, inverse), zero()))
		logRatio := ln(m.apply(multiply, d, inverse))
		m.update(add, totals[1], m.horner(m.choose(greater, d, zero(), logRatio, zero()), d, difference))
	}, flush)
}
