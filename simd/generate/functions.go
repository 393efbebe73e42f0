package main

import (
	"math"
	"math/big"
)

// polynomial returns a function that evaluates coefficients, constant term first.
func polynomial(m machine, coefficients []float64) func(x vec) vec {
	terms := make([]invariant, len(coefficients))
	for k, c := range coefficients {
		terms[k] = constant(m, c)
	}
	return func(x vec) vec {
		p := m.clone(terms[len(terms)-1]())
		for k := len(terms) - 2; k >= 0; k-- {
			p = m.horner(p, x, terms[k]())
		}
		return p
	}
}

// exp2Coefficients approximates (2ʳ − 1)/r on [−½, ½], or on [0, 1] if shift is 1.
// It economises the Taylor series with Chebyshev polynomials, in exact
// arithmetic so that every machine generates the same bits.
func exp2Coefficients(degree int, shift int64) []float64 {
	const taylorDegree = 20
	ln2, _ := new(big.Rat).SetString("0.69314718055994530941723212145817656807550013436026")
	series := []*big.Rat{ln2}
	for k := int64(2); k <= taylorDegree+1; k++ {
		next := new(big.Rat).Mul(series[k-2], ln2)
		series = append(series, next.Quo(next, big.NewRat(k, 1)))
	}
	// chebyshev[n] holds the coefficients of Tₙ(2r − shift).
	chebyshev := [][]int64{{1}, {-shift, 2}}
	for n := 2; n <= taylorDegree; n++ {
		next := make([]int64, n+1)
		for k, c := range chebyshev[n-1] {
			next[k] -= 2 * shift * c
			next[k+1] = 4 * c
		}
		for k, c := range chebyshev[n-2] {
			next[k] -= c
		}
		chebyshev = append(chebyshev, next)
	}
	for n := taylorDegree; n > degree; n-- {
		for k, c := range chebyshev[n][:n] {
			series[k] = new(big.Rat).Sub(series[k], new(big.Rat).Mul(series[n], big.NewRat(c, chebyshev[n][n])))
		}
	}
	coefficients := make([]float64, degree+1)
	for k := range coefficients {
		coefficients[k], _ = series[k].Float64()
	}
	return coefficients
}

func byElement(m machine, single, double int) int {
	if m.element() == float32s {
		return single
	}
	return double
}

func fractionExp2(m machine, shift int64) func(r vec) vec {
	return polynomial(m, append([]float64{1}, exp2Coefficients(byElement(m, 4, 10), shift)...))
}

// kernelExp2 returns a function for 2ᶻ that gives zero where z is NaN or infinite.
func kernelExp2(m machine) func(z vec) vec {
	if x, isX86 := m.(*x86); isX86 && x.avx512 {
		return x.kernelExp2(fractionExp2(m, 1))
	}
	zero, fraction, scale := constant(m, 0), fractionExp2(m, 0), m.scaler()
	return func(z vec) vec {
		n := m.round(z)
		// For an infinite z this difference is NaN, which maximum then turns into zero.
		p := fraction(m.apply(subtract, z, n))
		return m.apply(maximum, scale(p, n), zero())
	}
}

// exp2Minus returns a function for 2ᶻ − minus that keeps its relative accuracy
// near z = 0 when minus is 1, and passes NaN on.
func exp2Minus(m machine, minus invariant) func(z vec) vec {
	one := constant(m, 1)
	quotient := polynomial(m, exp2Coefficients(byElement(m, 5, 11), 0))
	scale := m.scaler()
	return func(z vec) vec {
		n := m.round(z)
		r := m.apply(subtract, z, n)
		whole := scale(one(), n)
		return m.horner(m.apply(multiply, quotient(r), r), whole, m.apply(subtract, whole, minus()))
	}
}

// logarithm returns a function for ln x that gives NaN unless x is positive and finite.
//
// With x = 2ᵉ·(1+f), 1+f in [√½, √2) and s = f/(2+f), ln(1+f) = 2·atanh s = f − s·(f − R),
// where R = ⅔s² + ⅖s⁴ + ….
func logarithm(m machine) func(x vec) vec {
	e := m.element()
	var series []float64
	for k := 1; k <= byElement(m, 4, 10); k++ {
		series = append(series, 2/float64(2*k+1))
	}
	rootHalf := e.bits(math.Sqrt2 / 2)
	carry, lowest, mantissa := m.constantBits(e.bits(1)-rootHalf), m.constantBits(rootHalf), m.constantBits(1<<e.mantissaBits-1)
	// OR-ing a small integer into this number's mantissa adds it.
	magic := math.Ldexp(1, e.mantissaBits)
	magicBits, magicAndBias := constant(m, magic), constant(m, magic+float64(e.bias))
	zero, one, ln2, nan := constant(m, 0), constant(m, 1), constant(m, math.Ln2), m.constantBits(e.bits(math.Inf(1))|1<<(e.mantissaBits-1))
	remainder := polynomial(m, series)
	return func(x vec) vec {
		shifted := m.apply(addBits, x, carry())
		exponent := m.apply(subtract, m.apply(orBits, m.shiftRight(shifted, e.mantissaBits), magicBits()), magicAndBias())
		onePlusF := m.apply(addBits, m.apply(andBits, shifted, mantissa()), lowest())
		f := m.apply(subtract, onePlusF, one())
		s := m.apply(divide, f, m.apply(add, onePlusF, one()))
		squared := m.apply(multiply, s, s)
		rMinusF := m.apply(subtract, m.apply(multiply, remainder(squared), squared), f)
		result := m.horner(exponent, ln2(), m.horner(rMinusF, s, f))
		m.accumulate(result, x, zero()) // NaN for an infinite x
		return m.choose(greater, x, zero(), result, nan())
	}
}

// ifFinite returns x where it is finite, and otherwise elsewhere.
func ifFinite(m machine, x, otherwise vec) vec {
	difference := m.apply(subtract, x, x)
	return m.choose(equal, difference, difference, x, otherwise)
}
