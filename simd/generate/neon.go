package main

import (
	"fmt"
	"strings"
)

// neon emits arm64 assembly, which avo does not cover. This file has its control
// flow and memory access, neonmath.go its arithmetic and neonlisting.go its registers.
type neon struct {
	e   element
	out *strings.Builder

	listing
	offsets     map[string]int // of the arguments
	budget      registerBudget
	streams     []*neonStream
	nextGeneral int
	// single is set in the tail, which takes one element in each turn.
	single bool
}

type neonStream struct {
	rows  []string // a pointer for each
	bytes int      // in one turn
}

// scratch is the general register for values that are used at once.
const scratch = "R0"

func (m *neon) element() element { return m.e }
func (m *neon) lanes() int       { return 16 / m.e.size }

func (m *neon) general() string {
	if m.nextGeneral++; m.nextGeneral == 16 { // R16 to R18 belong to the linker and the platform
		m.nextGeneral = 19
	}
	if m.nextGeneral > 26 {
		panic("out of general registers")
	}
	return fmt.Sprint("R", m.nextGeneral)
}

func (m *neon) begin(name string, k kernel) {
	*m = neon{e: m.e, out: m.out, budget: 18}
	var size int
	m.offsets, size = argumentOffsets(k.params, m.e)
	fmt.Fprintf(m.out, "\n// func %s%s\nTEXT ·%[1]s(SB), NOSPLIT, $0-%[3]d\n", name, k.signature(m.e), size)
}

func (m *neon) end() {
	m.text("RET")
	m.writeTo(m.out)
}

// argumentOffsets lays out a parameter list on the stack, as Go's assembly convention does.
func argumentOffsets(params string, e element) (offsets map[string]int, size int) {
	offsets = map[string]int{}
	var names []string
	for param := range strings.SplitSeq(params, ", ") {
		name, kind, typed := strings.Cut(param, " ")
		if names = append(names, name); !typed {
			continue
		}
		width, align := 8, 8
		if kind == "F" {
			width, align = e.size, e.size
		} else if strings.HasPrefix(kind, "[]") {
			width = 24
		}
		for _, name := range names {
			offsets[name] = (size + align - 1) / align * align
			size = offsets[name] + width
		}
		names = nil
	}
	return offsets, size
}

func (m *neon) loadArgument(param, part string, offset int, to string) string {
	m.text(fmt.Sprintf("MOVD %s%s+%d(FP), %s", param, part, m.offsets[param]+offset, to))
	return to
}

func (m *neon) arrangement() string { return map[element]string{float32s: "S4", float64s: "D2"}[m.e] }
func (m *neon) scalarMove() string {
	return map[element]string{float32s: "FMOVS", float64s: "FMOVD"}[m.e]
}

// broadcast spreads the number at an address over a vector.
func (m *neon) broadcast(address string) invariant {
	return m.budget.hold(func() vec {
		v := m.fresh()
		m.text(m.scalarMove()+" "+address+", F%d", v)
		m.text("VDUP V%d."+m.arrangement()[:1]+"[0], V%d."+m.arrangement(), v, v)
		return v
	})
}

func (m *neon) constantBits(bits uint64) invariant {
	return m.budget.hold(func() vec {
		v := m.fresh()
		m.text(fmt.Sprintf("MOVD $%#x, %s", bits, scratch))
		m.text("VDUP "+scratch+", V%d."+m.arrangement(), v)
		return v
	})
}

func (m *neon) scalar(param string) invariant {
	return m.broadcast(fmt.Sprintf("%s+%d(FP)", param, m.offsets[param]))
}

func (m *neon) array(param string, length int) (elements []invariant) {
	pointer := m.loadArgument(param, "", 0, m.general())
	for k := range length {
		elements = append(elements, m.broadcast(fmt.Sprintf("%d(%s)", k*m.e.size, pointer)))
	}
	return elements
}

func (m *neon) newStream(param string, bytes int) *neonStream {
	s := &neonStream{rows: []string{m.loadArgument(param, "_base", 0, m.general())}, bytes: bytes}
	m.streams = append(m.streams, s)
	return s
}

func (m *neon) stream(param string) stream     { return m.newStream(param, 16) }
func (m *neon) wideStream(param string) stream { return m.newStream(param, 8*m.lanes()) }

func (m *neon) block(param, strideParam string) stream {
	s := m.newStream(param, 16)
	m.loadArgument(strideParam, "", 0, scratch)
	for row := 1; row < blockRows; row++ {
		s.rows = append(s.rows, m.general())
		m.text(fmt.Sprintf("ADD %s<<%d, %s, %s", scratch, m.e.size/4+1, s.rows[row-1], s.rows[row]))
	}
	return s
}

func (m *neon) advance(remaining string, elements int) {
	for _, s := range m.streams {
		for _, pointer := range s.rows {
			m.text(fmt.Sprintf("ADD $%d, %s", s.bytes*elements/m.lanes(), pointer))
		}
	}
	m.text(fmt.Sprintf("SUB $%d, %s", elements, remaining))
}

func (m *neon) loop(lengthParam string, tail bool, body, flush func()) {
	remaining, turns := m.loadArgument(lengthParam, "_len", 8, m.general()), m.general()
	compare := fmt.Sprintf("CMP $%d, %s", m.lanes(), remaining)
	m.beginLoop()
	m.label("run")
	m.text(compare)
	m.text("BLT tail")
	if flush != nil {
		m.text(fmt.Sprintf("MOVD $%d, %s", flushTurns(m.e), turns))
	}
	m.label("turn")
	body()
	m.advance(remaining, m.lanes())
	if flush != nil {
		m.text("SUB $1, " + turns)
		m.text("CBZ " + turns + ", flush")
	}
	m.text(compare)
	m.text("BGE turn")
	if flush != nil {
		m.label("flush")
		flush()
		m.text("B run")
	}
	m.label("tail")
	if tail {
		m.text("CBZ " + remaining + ", done")
		m.single = true
		body()
		m.single = false
		m.advance(remaining, 1)
		m.text("B tail")
		m.label("done")
		if flush != nil {
			flush()
		}
	}
	m.endLoop()
}

// move is the instruction that loads or stores one turn's lanes. Loading one element zeroes the other lanes.
func (m *neon) move() string {
	if m.single {
		return m.scalarMove()
	}
	return "FMOVQ"
}

func (m *neon) live(v vec) vec {
	if m.single {
		m.text(m.scalarMove()+" F%d, F%d", v, v)
	}
	return v
}

func (m *neon) loadAt(pointer string, offset int) vec {
	v := m.fresh()
	m.text(fmt.Sprintf("%s %d(%s), F%%d", m.move(), offset, pointer), v)
	return v
}

func (m *neon) storeAt(pointer string, offset int, v vec) {
	m.text(fmt.Sprintf("%s F%%d, %d(%s)", m.move(), offset, pointer), v)
}

func (m *neon) load(s stream, row int) vec     { return m.loadAt(s.(*neonStream).rows[row], 0) }
func (m *neon) operand(s stream, row int) vec  { return m.load(s, row) }
func (m *neon) store(s stream, row int, v vec) { m.storeAt(s.(*neonStream).rows[row], 0, v) }

// prefetch is left to the hardware: no arm64 machine has been measured to tune it on.
func (m *neon) prefetch(stream, int, int) {}

func (m *neon) loadNarrowed(s stream) vec {
	if m.e == float64s {
		return m.load(s, 0)
	}
	pointer, v := s.(*neonStream).rows[0], m.fresh()
	m.word("FCVTN", 0x0e616800, v, m.loadAt(pointer, 0))
	m.word("FCVTN2", 0x4e616800, v, m.loadAt(pointer, 16))
	return v
}

func (m *neon) addToMemory(v vec, pointer string, offset int) {
	halves := []vec{v}
	if m.e == float32s {
		halves = []vec{m.fresh(), m.fresh()}
		m.word("FCVTL", 0x0e617800, halves[0], v)
		m.word("FCVTL2", 0x4e617800, halves[1], v)
	}
	for k, half := range halves {
		sum := m.loadAt(pointer, offset+16*k)
		m.word("FADD", neonOperations[add].code|doubleBit, sum, sum, half)
		m.storeAt(pointer, offset+16*k, sum)
	}
}

func (m *neon) addWidened(s stream, v vec) { m.addToMemory(v, s.(*neonStream).rows[0], 0) }

func (m *neon) addToSums(row int, v vec) {
	m.addToMemory(v, m.loadArgument("sums", "", 0, scratch), row*sumLanes*8)
	m.text("VMOVI $0, V%d.B16", v)
}

func (m *neon) storeLanes(v vec) { m.storeAt(m.loadArgument("lanes", "", 0, scratch), 0, v) }
