package simd

import (
	"math"

	"github.com/odfit/odfit/kernels"
)

const (
	// blockRows is how many rows of K a routine takes at once.
	blockRows = 4
	// maxLanes is the most elements in a vector of any path.
	maxLanes = 16
)

// laneSums holds four sums, each spread over lanes. Routines add to it.
type laneSums = [4][8]float64

// routines are the loops that passes are built from. The functions in this file
// are the portable path, and define what the assembly of the same names computes.
//
// The first slice sets the length, and the others must be as long; assembly does
// not check. No alignment is needed. An output may be one of the inputs, but
// must not overlap one otherwise. A block is blockRows rows, stride elements apart.
type routines[F kernels.Float] struct {
	combine   func(dst, a, b []F, ca, cb, c F)
	product   func(dst, a, b, base []F, c F)
	power     func(dst, a, b []F, pa, pb, shift, minus F)
	log       func(dst, a []F, ofZero F)
	field     func(dst, g, col []F, scale, row F)
	distance2 func(dst, xs, ys []F, x, y F)
	distance3 func(dst, xs, ys, zs []F, x, y, z F)
	arc       func(dst []F, inverseDiameter F)
	exponent  func(dst, t, y []F, scale, x F)
	exp       func(dst, t, y []F, scale, x F)
	raise     func(dst, a []F)
	loss      func(sums *laneSums, p, d []F)
	dot4      func(sums *laneSums, v, rows []F, stride int)
	axpy4     func(cols, done []F, u *[blockRows]F, stride int)
	step4     func(sums *laneSums, v, rows []F, stride int, cols, done []F, u *[blockRows]F)
	step2     func(sums *laneSums, v, rows []F, stride int, cols, done []F, u *[blockRows]F)
	expStep4  func(sums *laneSums, v, rows []F, stride int, cols, done []F, u *[blockRows]F, t []F, tStride int, y []F, x *[blockRows]F, scale F)

	// These three take a multiple of maxLanes elements.
	largest func(lanes *[maxLanes]F, a []F)
	narrow  func(dst []F, src []float64)
	drain   func(dst []float64, src []F)
}

func portable[F kernels.Float]() *routines[F] {
	return &routines[F]{
		combine: combine[F], product: product[F], power: power[F], log: log[F], field: field[F],
		distance2: distance2[F], distance3: distance3[F], arc: arc[F], exponent: exponent[F], exp: exp[F], raise: raise[F],
		loss: loss[F], dot4: dot4[F], axpy4: axpy4[F], step4: step4[F], step2: step2[F], expStep4: expStep4[F],
		largest: largest[F], narrow: narrow[F], drain: drain[F],
	}
}

func isFinite[F kernels.Float](x F) bool { return x*0 == 0 }

func combine[F kernels.Float](dst, a, b []F, ca, cb, c F) {
	for j := range dst {
		dst[j] = cb*b[j] + (ca*a[j] + c)
	}
}

func product[F kernels.Float](dst, a, b, base []F, c F) {
	for j := range dst {
		dst[j] = a[j]*b[j]*c + base[j]
	}
}

// power is 2^(pa·a + pb·b + shift) − minus, where minus is 0 or 1.
func power[F kernels.Float](dst, a, b []F, pa, pb, shift, minus F) {
	for j := range dst {
		z := float64(pb*b[j] + (pa*a[j] + shift))
		if z *= 1 + 0*z; minus == 1 { // an infinite z is NaN
			dst[j] = F(math.Expm1(z * math.Ln2))
		} else {
			dst[j] = F(exp2(z))
		}
	}
}

// exp2 splits off the whole part, because math.Exp is much faster than math.Exp2
// but would lose digits to the rounding of a large z·ln 2.
func exp2(z float64) float64 {
	whole := math.RoundToEven(z)
	if !(math.Abs(whole) < 1022) {
		return math.Exp2(z)
	}
	return math.Exp((z-whole)*math.Ln2) * math.Float64frombits(uint64(whole+1023)<<52)
}

func log[F kernels.Float](dst, a []F, ofZero F) {
	for j := range dst {
		if x := a[j]; x == 0 {
			dst[j] = ofZero
		} else {
			dst[j] = F(math.Log(float64(x))) + 0*x // NaN for an infinite x
		}
	}
}

func field[F kernels.Float](dst, g, col []F, scale, row F) {
	for j := range dst {
		value := g[j] * scale
		if !isFinite(value) {
			value = 0
		}
		dst[j] = value - row - col[j]
	}
}

func distance2[F kernels.Float](dst, xs, ys []F, x, y F) {
	for j := range dst {
		dx, dy := xs[j]-x, ys[j]-y
		dst[j] = F(math.Sqrt(float64(dx*dx + dy*dy)))
	}
}

func distance3[F kernels.Float](dst, xs, ys, zs []F, x, y, z F) {
	for j := range dst {
		dx, dy, dz := xs[j]-x, ys[j]-y, zs[j]-z
		dst[j] = F(math.Sqrt(float64(dx*dx + dy*dy + dz*dz)))
	}
}

// shortChord is the largest chord, as a share of the diameter, that assembly's arc takes.
const shortChord = 0.1

// arc turns the chords of a sphere into great-circle distances.
func arc[F kernels.Float](dst []F, inverseDiameter F) {
	for j, chord := range dst {
		dst[j] = F(math.Asin(min(1, float64(chord)*float64(inverseDiameter))) / float64(inverseDiameter))
	}
}

// exponent is log₂ K, with −Inf on a closed cell.
func exponent[F kernels.Float](dst, t, y []F, scale, x F) {
	for j := range dst {
		if dst[j] = t[j]*scale + (y[j] + x); !isFinite(dst[j]) {
			dst[j] = F(math.Inf(-1))
		}
	}
}

// exp is K, with zero on a closed cell.
func exp[F kernels.Float](dst, t, y []F, scale, x F) {
	for j := range dst {
		if z := t[j]*scale + (y[j] + x); isFinite(z) {
			dst[j] = F(exp2(float64(z)))
		} else {
			dst[j] = 0
		}
	}
}

func raise[F kernels.Float](dst, a []F) {
	for j := range dst {
		dst[j] = max(dst[j], a[j])
	}
}

// largest leaves the largest element in one of the lanes, and may leave other lanes as they were.
func largest[F kernels.Float](lanes *[maxLanes]F, a []F) {
	lanes[0] = F(math.Inf(-1))
	for _, x := range a {
		lanes[0] = max(lanes[0], x)
	}
}

// loss sums the squared error, half the deviance, the common trips and Pearson's
// statistic. The deviance is NaN or infinite if some d/p overflows.
func loss[F kernels.Float](sums *laneSums, p, d []F) {
	for j := range p {
		modelled, observed := float64(p[j]), float64(d[j])
		difference := modelled - observed
		sums[0][0] += difference * difference
		sums[1][0] += difference
		sums[2][0] += min(modelled, observed)
		if observed > 0 {
			sums[1][0] += observed * math.Log(float64(d[j]/p[j]))
		}
		if modelled > 0 {
			sums[3][0] += difference * difference / modelled
		}
	}
}

func narrow[F kernels.Float](dst []F, src []float64) {
	for j := range dst {
		dst[j] = F(src[j])
	}
}

// drain adds src to dst, and zeroes it.
func drain[F kernels.Float](dst []float64, src []F) {
	for j, x := range src {
		dst[j] += float64(x)
	}
	clear(src)
}

func rowsOf[F kernels.Float](block []F, stride, n int) (r0, r1, r2, r3 []F) {
	return block[:n], block[stride:][:n], block[2*stride:][:n], block[3*stride:][:n]
}

// dot4 adds the product of each row of a block with v to its sum.
func dot4[F kernels.Float](sums *laneSums, v, rows []F, stride int) {
	r0, r1, r2, r3 := rowsOf(rows, stride, len(v))
	var s0, s1, s2, s3 float64
	for j, weight := range v {
		s0, s1, s2, s3 = s0+float64(r0[j]*weight), s1+float64(r1[j]*weight), s2+float64(r2[j]*weight), s3+float64(r3[j]*weight)
	}
	sums[0][0], sums[1][0], sums[2][0], sums[3][0] = sums[0][0]+s0, sums[1][0]+s1, sums[2][0]+s2, sums[3][0]+s3
}

// axpy4 adds the rows of a block, weighted by u, to cols.
func axpy4[F kernels.Float](cols, done []F, u *[blockRows]F, stride int) {
	r0, r1, r2, r3 := rowsOf(done, stride, len(cols))
	u0, u1, u2, u3 := u[0], u[1], u[2], u[3]
	for j := range cols {
		cols[j] += u0*r0[j] + u1*r1[j] + u2*r2[j] + u3*r3[j]
	}
}

// step4 finishes one block and begins the next.
func step4[F kernels.Float](sums *laneSums, v, rows []F, stride int, cols, done []F, u *[blockRows]F) {
	axpy4(cols[:len(v)], done, u, stride)
	dot4(sums, v, rows, stride)
}

// step2 is step4 on the first two rows of each block.
func step2[F kernels.Float](sums *laneSums, v, rows []F, stride int, cols, done []F, u *[blockRows]F) {
	var s0, s1 float64
	for j, weight := range v {
		cols[j] += u[0]*done[j] + u[1]*done[stride+j]
		s0, s1 = s0+float64(rows[j]*weight), s1+float64(rows[stride+j]*weight)
	}
	sums[0][0], sums[1][0] = sums[0][0]+s0, sums[1][0]+s1
}

// expStep4 is step4 on a block that it computes from the costs t. rows may be done.
func expStep4[F kernels.Float](sums *laneSums, v, rows []F, stride int, cols, done []F, u *[blockRows]F, t []F, tStride int, y []F, x *[blockRows]F, scale F) {
	axpy4(cols[:len(v)], done, u, stride)
	for r := range blockRows {
		exp(rows[r*stride:][:len(v)], t[r*tStride:], y, scale, x[r])
	}
	dot4(sums, v, rows, stride)
}
