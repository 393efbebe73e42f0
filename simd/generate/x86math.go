package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

type instruction = func(...operand.Op)

// emit writes an instruction whose result is a new register. Operands are in
// the assembler's order, which is the reverse of the arithmetic's.
func (m *x86) emit(op instruction, operands ...vec) vec {
	result := m.register()
	emitInto(op, append(operands, result)...)
	return result
}

func emitInto(op instruction, operands ...vec) {
	ops := make([]operand.Op, len(operands))
	for k, o := range operands {
		ops[k] = o.(operand.Op)
	}
	op(ops...)
}

// clear loads zeros, since avo would take the usual XOR for a read of the register.
func (m *x86) clear(v operand.Op) { build.VBROADCASTSS(readOnly("bits00000000", operand.U32(0)), v) }

func (m *x86) zero() vec {
	v := m.register()
	m.clear(v)
	return v
}

func (m *x86) clone(v vec) vec { return m.emit(build.VMOVAPS, v) }

func (m *x86) instructionFor(op operation) instruction {
	pair := map[operation][2]instruction{
		add: {build.VADDPS, build.VADDPD}, subtract: {build.VSUBPS, build.VSUBPD},
		multiply: {build.VMULPS, build.VMULPD}, divide: {build.VDIVPS, build.VDIVPD},
		maximum: {build.VMAXPS, build.VMAXPD}, minimum: {build.VMINPS, build.VMINPD},
		addBits: {build.VPADDD, build.VPADDQ}, andBits: {build.VANDPS, build.VANDPD}, orBits: {build.VORPS, build.VORPD},
	}[op]
	return typed(m, pair[0], pair[1])
}

func (m *x86) apply(op operation, a, b vec) vec { return m.emit(m.instructionFor(op), b, a) }
func (m *x86) update(op operation, a, b vec)    { emitInto(m.instructionFor(op), b, a, a) }

func (m *x86) accumulate(sum, a, b vec) {
	emitInto(typed(m, build.VFMADD231PS, build.VFMADD231PD), b, a, sum)
}

func (m *x86) horner(p, x, c vec) vec {
	emitInto(typed(m, build.VFMADD213PS, build.VFMADD213PD), c, x, p)
	return p
}

func (m *x86) round(v vec) vec {
	const nearestAndQuiet = operand.U8(8)
	if m.avx512 {
		return m.emit(typed(m, build.VRNDSCALEPS, build.VRNDSCALEPD), nearestAndQuiet, v)
	}
	result := m.register()
	typed(m, build.VROUNDPS, build.VROUNDPD)(nearestAndQuiet, v.(operand.Op), result)
	return result
}

func (m *x86) squareRoot() func(vec) vec {
	if !m.avx512 || m.e == float64s {
		return func(v vec) vec { return m.emit(typed(m, build.VSQRTPS, build.VSQRTPD), v) }
	}
	// A 14-bit estimate and one Newton step take a third of the time of VSQRTPS.
	tiny, half := constant(m, 1e-37), constant(m, 0.5)
	return func(v vec) vec {
		inverse := m.emit(build.VRSQRT14PS, m.apply(maximum, v, tiny()))
		root := m.apply(multiply, v, inverse)
		emitInto(build.VFNMADD231PS, root, root, v)
		return m.horner(v, m.apply(multiply, inverse, half()), root)
	}
}

func (m *x86) scaler() func(p, n vec) vec {
	if !m.avx512 {
		return scaleByBits(m)
	}
	return func(p, n vec) vec { return m.emit(typed(m, build.VSCALEFPS, build.VSCALEFPD), n, p) }
}

// kernelExp2 is AVX-512's shorter way: VREDUCE gives the part of z above its
// floor, and VSCALEF takes the floor by itself.
func (m *x86) kernelExp2(fraction func(r vec) vec) func(z vec) vec {
	const downAndQuiet, lessThan = operand.U8(9), operand.U8(0x11)
	infinity := constant(m, math.Inf(1))
	return func(z vec) vec {
		open := build.K()
		emitInto(typed(m, build.VCMPPS, build.VCMPPD), lessThan, infinity(), z, open)
		p := fraction(m.emit(typed(m, build.VREDUCEPS, build.VREDUCEPD), downAndQuiet, z))
		result := m.register()
		typed(m, build.VSCALEFPS_Z, build.VSCALEFPD_Z)(z.(operand.Op), p.(operand.Op), open, result)
		return result
	}
}

func (m *x86) shiftLeft(v vec, bits int) vec {
	return m.emit(typed(m, build.VPSLLD, build.VPSLLQ), operand.U8(bits), v)
}

func (m *x86) shiftRight(v vec, bits int) vec {
	return m.emit(typed(m, build.VPSRLD, build.VPSRLQ), operand.U8(bits), v)
}

func (m *x86) choose(c comparison, a, b, yes, no vec) vec {
	predicate := map[comparison]operand.U8{greater: 0x1e, equal: 0}[c]
	compare := typed(m, build.VCMPPS, build.VCMPPD)
	if m.avx512 {
		mask := build.K()
		emitInto(compare, predicate, b, a, mask)
		result := m.clone(no)
		emitInto(typed(m, build.VMOVAPS, build.VMOVAPD), yes, mask, result)
		return result
	}
	mask, result := m.emit(compare, predicate, b, a), m.register()
	build.VBLENDVPS(mask.(operand.Op), yes.(operand.Op), no.(operand.Op), result)
	return result
}
