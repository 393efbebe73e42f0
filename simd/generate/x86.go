package main

import (
	"fmt"
	"math/bits"
	"regexp"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// x86 emits AVX-512, or AVX2 with FMA, through avo. This file has its control
// flow and memory access, and x86math.go its arithmetic.
type x86 struct {
	avx512 bool
	e      element

	budget  registerBudget
	streams []*x86Stream
	strides map[string][2]reg.Register // one and three rows, in bytes
	sums    reg.Register
	// mask selects the lanes of a partial vector, and is nil for a whole one.
	mask reg.Register
}

type x86Stream struct {
	pointer reg.Register
	stride  [2]reg.Register
	bytes   int // in one turn
}

func (m *x86) element() element { return m.e }

func (m *x86) width() int {
	if m.avx512 {
		return 64
	}
	return 32
}

func (m *x86) lanes() int { return m.width() / m.e.size }

func (m *x86) register() reg.VecVirtual {
	if m.avx512 {
		return build.ZMM()
	}
	return build.YMM()
}

func (m *x86) half() reg.VecVirtual {
	if m.avx512 {
		return build.YMM()
	}
	return build.XMM()
}

func lowerHalf(v vec) reg.Register {
	whole := v.(reg.VecVirtual)
	if whole.Size() == 64 {
		return whole.AsY()
	}
	return whole.AsX()
}

// typed picks the instruction for the element type.
func typed[T any](m *x86, single, double T) T {
	if m.e == float32s {
		return single
	}
	return double
}

func (m *x86) begin(name string, k kernel) {
	build.TEXT(name, attr.NOSPLIT, "func"+k.signature(m.e))
	*m = x86{avx512: m.avx512, e: m.e, budget: 4, strides: map[string][2]reg.Register{}}
	if m.avx512 {
		m.budget = 20
	}
	if k.name == "loss" { // it has more values of its own than the others
		m.budget = max(0, m.budget-5)
	}
}

func (m *x86) end() {
	build.VZEROUPPER()
	build.RET()
}

func address(c gotypes.Component) operand.Mem {
	resolved, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return resolved.Addr
}

func (m *x86) broadcast(from operand.Mem) invariant {
	return m.budget.hold(func() vec {
		v := m.register()
		typed(m, build.VBROADCASTSS, build.VBROADCASTSD)(from, v)
		return v
	})
}

// x86Data holds the read-only symbols emitted so far.
var x86Data = map[string]operand.Mem{}

func readOnly(name string, values ...operand.Constant) operand.Mem {
	if _, emitted := x86Data[name]; !emitted {
		x86Data[name] = build.GLOBL(name, attr.RODATA|attr.NOPTR)
		for k, value := range values {
			build.DATA(k*value.Bytes(), value)
		}
	}
	return x86Data[name]
}

func (m *x86) constantBits(pattern uint64) invariant {
	value := typed[operand.Constant](m, operand.U32(pattern), operand.U64(pattern))
	return m.broadcast(readOnly(fmt.Sprintf("bits%0*x", 2*m.e.size, pattern), value))
}

func (m *x86) scalar(param string) invariant { return m.broadcast(address(build.Param(param))) }

func (m *x86) array(param string, length int) (elements []invariant) {
	pointer := build.Load(build.Param(param), build.GP64())
	for k := range length {
		elements = append(elements, m.broadcast(operand.Mem{Base: pointer, Disp: k * m.e.size}))
	}
	return elements
}

func (m *x86) newStream(param string, bytes int) *x86Stream {
	s := &x86Stream{pointer: build.Load(build.Param(param).Base(), build.GP64()), bytes: bytes}
	m.streams = append(m.streams, s)
	return s
}

func (m *x86) stream(param string) stream     { return m.newStream(param, m.width()) }
func (m *x86) wideStream(param string) stream { return m.newStream(param, 8*m.lanes()) }

func (m *x86) block(param, strideParam string) stream {
	if _, loaded := m.strides[strideParam]; !loaded {
		one, three := build.Load(build.Param(strideParam), build.GP64()), build.GP64()
		build.SHLQ(typed(m, operand.U8(2), operand.U8(3)), one)
		build.LEAQ(operand.Mem{Base: one, Index: one, Scale: 2}, three)
		m.strides[strideParam] = [2]reg.Register{one, three}
	}
	s := m.newStream(param, m.width())
	s.stride = m.strides[strideParam]
	return s
}

func rowOf(s stream, row int) operand.Mem {
	x := s.(*x86Stream)
	switch row {
	case 0:
		return operand.Mem{Base: x.pointer}
	case 3:
		return operand.Mem{Base: x.pointer, Index: x.stride[1], Scale: 1}
	default:
		return operand.Mem{Base: x.pointer, Index: x.stride[0], Scale: uint8(row)}
	}
}

func (m *x86) loop(lengthParam string, tail bool, body, flush func()) {
	remaining, lanes := build.Load(build.Param(lengthParam).Len(), build.GP64()), operand.U8(m.lanes())
	turns, laneBits := build.GP64(), operand.U8(bits.TrailingZeros(uint(m.lanes())))
	build.Label("run")
	build.MOVQ(remaining, turns)
	build.SHRQ(laneBits, turns)
	build.JZ(operand.LabelRef("tail"))
	if most := operand.U32(flushTurns(m.e)); flush != nil {
		build.CMPQ(turns, most)
		build.JLE(operand.LabelRef("counted"))
		build.MOVQ(most, turns)
		build.Label("counted")
	}
	build.SHLQ(laneBits, turns)
	build.SUBQ(turns, remaining)
	build.Label("turn")
	body()
	for _, s := range m.streams {
		build.ADDQ(operand.U32(s.bytes), s.pointer)
	}
	build.SUBQ(lanes, turns)
	build.JNZ(operand.LabelRef("turn"))
	if flush != nil {
		flush()
		build.JMP(operand.LabelRef("run"))
	}
	build.Label("tail")
	if !tail {
		return
	}
	build.TESTQ(remaining, remaining)
	build.JZ(operand.LabelRef("done"))
	m.setMask(remaining)
	body()
	m.mask = nil
	if flush != nil {
		flush()
	}
	build.Label("done")
}

// setMask selects the first count lanes. It destroys count.
func (m *x86) setMask(count reg.Register) {
	scratch := build.GP64()
	if m.avx512 {
		m.mask = build.K()
		build.MOVQ(operand.I32(-1), scratch)
		build.BZHIQ(count, scratch, scratch)
		build.KMOVW(scratch.As32(), m.mask)
		return
	}
	ones, zeros := operand.U64(1<<64-1), operand.U64(0)
	m.mask = build.YMM()
	build.LEAQ(readOnly("tailMasks", ones, ones, ones, ones, zeros, zeros, zeros, zeros).Offset(32), scratch)
	build.NEGQ(count)
	build.VMOVUPS(operand.Mem{Base: scratch, Index: count, Scale: uint8(m.e.size)}, m.mask)
}

func (m *x86) live(v vec) vec {
	switch {
	case m.mask == nil:
		return v
	case m.avx512:
		result := m.register()
		typed(m, build.VMOVAPS_Z, build.VMOVAPD_Z)(v.(operand.Op), m.mask, result)
		return result
	default:
		return m.apply(andBits, v, m.mask)
	}
}

func (m *x86) load(s stream, row int) vec {
	v := m.register()
	switch {
	case m.mask == nil:
		build.VMOVUPS(rowOf(s, row), v)
	case m.avx512:
		typed(m, build.VMOVUPS_Z, build.VMOVUPD_Z)(rowOf(s, row), m.mask, v)
	default:
		build.VMASKMOVPS(rowOf(s, row), m.mask, v)
	}
	return v
}

func (m *x86) operand(s stream, row int) vec {
	if m.mask == nil {
		return rowOf(s, row)
	}
	return m.load(s, row)
}

func (m *x86) store(s stream, row int, v vec) {
	switch {
	case m.mask == nil:
		build.VMOVUPS(v.(operand.Op), rowOf(s, row))
	case m.avx512:
		typed(m, build.VMOVUPS, build.VMOVUPD)(v.(operand.Op), m.mask, rowOf(s, row))
	default:
		build.VMASKMOVPS(v.(operand.Op), m.mask, rowOf(s, row))
	}
}

// prefetch fills the second-level cache only. Filling the first would hold one of its few line buffers for the whole wait.
func (m *x86) prefetch(s stream, row, bytes int) {
	if m.mask == nil {
		build.PREFETCHT1(rowOf(s, row).Offset(bytes))
	}
}

func (m *x86) narrowFrom(from operand.Mem) reg.VecVirtual {
	v := m.register()
	if m.avx512 {
		build.VCVTPD2PS(from, lowerHalf(v))
	} else {
		build.VCVTPD2PSY(from, lowerHalf(v))
	}
	return v
}

func (m *x86) loadNarrowed(s stream) vec {
	if m.e == float64s {
		return m.load(s, 0)
	}
	low, high, v := m.narrowFrom(rowOf(s, 0)), m.narrowFrom(rowOf(s, 0).Offset(m.width())), m.register()
	if m.avx512 {
		build.VINSERTF64X4(operand.U8(1), lowerHalf(high), low, v)
	} else {
		build.VINSERTF128(operand.U8(1), lowerHalf(high), low, v)
	}
	return v
}

func (m *x86) upperHalf(v vec) reg.Register {
	half := m.half()
	if m.avx512 {
		build.VEXTRACTF64X4(operand.U8(1), v.(operand.Op), half)
	} else {
		build.VEXTRACTF128(operand.U8(1), v.(operand.Op), half)
	}
	return half
}

// addToMemory adds float64 lanes, or half a vector of float32 lanes, to float64s in memory.
func (m *x86) addToMemory(v operand.Op, to operand.Mem) {
	sum := m.register()
	if m.e == float32s {
		build.VCVTPS2PD(v, sum)
		v = sum
	}
	build.VADDPD(to, v, sum)
	build.VMOVUPD(sum, to)
}

func (m *x86) addWidened(s stream, v vec) {
	if m.e == float64s {
		m.addToMemory(v.(operand.Op), rowOf(s, 0))
		return
	}
	m.addToMemory(lowerHalf(v), rowOf(s, 0))
	m.addToMemory(m.upperHalf(v), rowOf(s, 0).Offset(m.width()))
}

func (m *x86) addToSums(row int, v vec) {
	if row == 0 { // loaded late, as the widest kernel has no register to keep it in
		m.sums = build.Load(build.Param("sums"), build.GP64())
	}
	addend := v.(operand.Op)
	if m.e == float32s {
		addend = m.upperHalf(v)
		build.VADDPS(lowerHalf(v), addend, addend)
	}
	m.addToMemory(addend, operand.Mem{Base: m.sums, Disp: row * sumLanes * 8})
	m.clear(v.(operand.Op))
}

func (m *x86) storeLanes(v vec) {
	build.VMOVUPS(v.(operand.Op), operand.Mem{Base: build.Load(build.Param("lanes"), build.GP64())})
}

// controlWord emits the two functions that read and write MXCSR.
func controlWord() {
	build.TEXT("getMXCSR", attr.NOSPLIT, "func() (word uint32)")
	local, word := build.AllocLocal(8), build.GP32()
	build.STMXCSR(local)
	build.MOVL(local, word)
	build.Store(word, build.Return("word"))
	build.RET()

	build.TEXT("setMXCSR", attr.NOSPLIT, "func(word uint32)")
	local = build.AllocLocal(8)
	build.MOVL(build.Load(build.Param("word"), build.GP32()), local)
	build.LDMXCSR(local)
	build.RET()
}

// checkAVX2Registers refuses AVX2 code in which avo has used registers that only AVX-512 has.
func checkAVX2Registers(assembly string) error {
	extended := regexp.MustCompile(`\b[XY](1[6-9]|[23]\d)\b`)
	for function := range strings.SplitSeq(assembly, "\nTEXT ") {
		if name, _, _ := strings.Cut(function, "("); strings.Contains(name, "AVX2") && extended.MatchString(function) {
			return fmt.Errorf("%s needs more than 16 vector registers", name)
		}
	}
	return nil
}
