package main

import "math"

// An element is the floating-point type that a kernel is generated for.
type element struct {
	name, suffix       string
	size               int
	mantissaBits, bias int
}

var (
	float32s = element{"float32", "F32", 4, 23, 127}
	float64s = element{"float64", "F64", 8, 52, 1023}
)

func (e element) bits(x float64) uint64 {
	if e == float32s {
		return uint64(math.Float32bits(float32(x)))
	}
	return math.Float64bits(x)
}

// A vec is a vector register.
type vec any

// An invariant yields a value that is the same in every turn of a loop: from a
// register while there are some to spare, and from memory after that.
type invariant func() vec

// A stream is a slice argument that the loop walks along. It has blockRows rows if it has a stride.
type stream any

// blockRows is how many rows of a matrix a kernel takes at once.
const blockRows = 4

// sumLanes is the number of float64 lanes in each row of a sums argument.
const sumLanes = 8

type operation int

const (
	add operation = iota
	subtract
	multiply
	divide
	// maximum gives its second operand if the first is NaN, and so does minimum.
	maximum
	minimum
	addBits
	andBits
	orBits
)

type comparison int

// Comparisons are false if an operand is NaN.
const (
	greater comparison = iota
	equal
)

// A machine emits one function for one instruction set. Kernels are written
// once, against this interface. Operations leave their operands unchanged
// unless they say otherwise.
type machine interface {
	element() element
	begin(name string, k kernel)
	end()

	constantBits(bits uint64) invariant
	scalar(param string) invariant
	// array returns the elements behind a pointer to an array.
	array(param string, length int) []invariant
	stream(param string) stream
	// wideStream is a stream of float64, whatever the element.
	wideStream(param string) stream
	block(param, strideParam string) stream

	// loop runs body over the length of a slice argument, and flush, which may
	// be nil, after every few turns and at the end. If tail is set, a last
	// partial vector is included: it loads zeros and stores nothing past the end.
	loop(lengthParam string, tail bool, body, flush func())
	// live zeroes the lanes that lie past the end.
	live(v vec) vec

	load(s stream, row int) vec
	// operand is load for a value that is used once, as the b of apply or
	// accumulate. x86 folds it into that instruction.
	operand(s stream, row int) vec
	store(s stream, row int, v vec)
	// prefetch requests a row's cache line from some bytes ahead.
	prefetch(s stream, row, bytes int)
	loadNarrowed(s stream) vec
	addWidened(s stream, v vec)
	// addToSums adds the lanes of v to a row of the sums argument, and zeroes v.
	addToSums(row int, v vec)
	// storeLanes writes v to the lanes argument.
	storeLanes(v vec)

	zero() vec
	clone(v vec) vec
	apply(op operation, a, b vec) vec
	// update sets a to apply(op, a, b).
	update(op operation, a, b vec)
	// accumulate sets sum to a·b + sum.
	accumulate(sum, a, b vec)
	// horner returns p·x + c, and may destroy p.
	horner(p, x, c vec) vec
	round(v vec) vec
	// squareRoot returns a function that may destroy its argument.
	squareRoot() func(v vec) vec
	// scaler returns a function for p·2ⁿ, with n whole and of any size.
	scaler() func(p, n vec) vec
	shiftLeft(v vec, bits int) vec
	shiftRight(v vec, bits int) vec
	// choose returns yes in the lanes where a compares with b, and no elsewhere.
	choose(c comparison, a, b, yes, no vec) vec
}

func constant(m machine, x float64) invariant { return m.constantBits(m.element().bits(x)) }

// flushTurns is how many vectors are summed before the sum moves to float64.
// The rounding error of a float32 sum grows with its length.
func flushTurns(e element) int {
	if e == float32s {
		return 32
	}
	return 256
}

// registerBudget hands out the registers that invariants may keep.
type registerBudget int

func (b *registerBudget) hold(load func() vec) invariant {
	if *b == 0 {
		return load
	}
	*b--
	v := load()
	return func() vec { return v }
}

// scaleByBits builds 2ⁿ in the exponent field, for machines with no instruction for it.
func scaleByBits(m machine) func(p, n vec) vec {
	e := m.element()
	lowest, highest := constant(m, float64(-e.bias)), constant(m, float64(e.bias+1))
	// Adding this leaves n + bias in the low bits of the mantissa.
	magic := constant(m, math.Ldexp(1, e.mantissaBits)+float64(e.bias))
	return func(p, n vec) vec {
		n = m.apply(minimum, m.apply(maximum, n, lowest()), highest())
		return m.apply(multiply, p, m.shiftLeft(m.apply(add, n, magic()), e.mantissaBits))
	}
}
