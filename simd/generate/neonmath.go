package main

import "fmt"

// Go's assembler lacks most floating-point vector instructions, so they are
// written as words. These are the encodings for four float32 lanes.
var neonOperations = map[operation]struct {
	name string
	code uint32
}{
	add: {"FADD", 0x4e20d400}, subtract: {"FSUB", 0x4ea0d400}, multiply: {"FMUL", 0x6e20dc00}, divide: {"FDIV", 0x6e20fc00},
	maximum: {"FMAXNM", 0x4e20c400}, minimum: {"FMINNM", 0x4ea0c400},
}

// doubleBit turns an encoding into the one for two float64 lanes.
const doubleBit = 1 << 22

func (m *neon) float(name string, code uint32, operands ...vec) vec {
	if m.e == float64s {
		code |= doubleBit
	}
	m.word(name, code, operands...)
	return operands[0]
}

func (m *neon) zero() vec {
	v := m.fresh()
	m.text("VMOVI $0, V%d.B16", v)
	return v
}

func (m *neon) clone(v vec) vec {
	result := m.fresh()
	m.text("VMOV V%d.B16, V%d.B16", v, result)
	return result
}

func (m *neon) applyInto(op operation, result, a, b vec) vec {
	switch op {
	case addBits:
		m.text(fmt.Sprintf("VADD V%%d.%s, V%%d.%[1]s, V%%d.%[1]s", m.arrangement()), b, a, result)
	case andBits:
		m.text("VAND V%d.B16, V%d.B16, V%d.B16", b, a, result)
	case orBits:
		m.text("VORR V%d.B16, V%d.B16, V%d.B16", b, a, result)
	default:
		m.float(neonOperations[op].name, neonOperations[op].code, result, a, b)
	}
	return result
}

func (m *neon) apply(op operation, a, b vec) vec { return m.applyInto(op, m.fresh(), a, b) }
func (m *neon) update(op operation, a, b vec)    { m.applyInto(op, a, a, b) }
func (m *neon) accumulate(sum, a, b vec)         { m.float("FMLA", 0x4e20cc00, sum, a, b) }

func (m *neon) horner(p, x, c vec) vec {
	sum := m.clone(c)
	m.accumulate(sum, p, x)
	return sum
}

func (m *neon) round(v vec) vec { return m.float("FRINTN", 0x4e218800, m.fresh(), v) }

func (m *neon) squareRoot() func(vec) vec {
	return func(v vec) vec { return m.float("FSQRT", 0x6ea1f800, m.fresh(), v) }
}

func (m *neon) scaler() func(p, n vec) vec { return scaleByBits(m) }

func (m *neon) shift(name string, v vec, bits int) vec {
	result := m.fresh()
	m.text(fmt.Sprintf("%s $%d, V%%d.%s, V%%d.%[3]s", name, bits, m.arrangement()), v, result)
	return result
}

func (m *neon) shiftLeft(v vec, bits int) vec  { return m.shift("VSHL", v, bits) }
func (m *neon) shiftRight(v vec, bits int) vec { return m.shift("VUSHR", v, bits) }

func (m *neon) choose(c comparison, a, b, yes, no vec) vec {
	name, code := "FCMGT", uint32(0x6ea0e400)
	if c == equal {
		name, code = "FCMEQ", 0x4e20e400
	}
	mask := m.float(name, code, m.fresh(), a, b)
	m.text("VBSL V%d.B16, V%d.B16, V%d.B16", no, yes, mask)
	return mask
}
