package simd

import (
	"math"
	"slices"

	"github.com/odfit/odfit/kernels"
)

// A program evaluates expressions on a tile: a piece of one row, short enough
// that every intermediate result stays in the first-level cache. Planes and
// powers are its slots, each computed once however many terms use it.
type program[F kernels.Float] struct {
	*inputs[F]
	slots []slot[F]
	exprs []expression[F]
}

// A slot is a plane, or the exponential of a sum of earlier slots.
type slot[F kernels.Float] struct {
	plane  kernels.Plane
	matrix *matrix[F] // of a dense attribute
	places *places[F] // of distances

	// operands are the slots that this one is computed from.
	operands []int
	// exponents and shift are in base 2, and are set for a power.
	exponents []F
	shift     F
	minusOne  bool
	// plusOne marks a power that is its operand, the same power less one, plus one.
	plusOne bool
}

type expression[F kernels.Float] struct {
	terms  []monomial
	tables []lookup[F]
}

type monomial struct {
	coef  float64
	slots []int
}

type lookup[F kernels.Float] struct {
	slot   int
	bins   *binFinder[F]
	values []float64
}

func (in *inputs[F]) compile(exprs ...kernels.Expr) (*program[F], error) {
	p := &program[F]{inputs: in, exprs: make([]expression[F], len(exprs))}
	for k, expr := range exprs {
		for _, term := range expr.Terms {
			compiled, err := p.compileTerm(term)
			if err != nil {
				return nil, err
			}
			p.exprs[k].terms = append(p.exprs[k].terms, compiled)
		}
		for _, table := range expr.Tables {
			s, err := p.planeSlot(kernels.Plane{Attribute: table.Attribute})
			if err != nil {
				return nil, err
			}
			p.exprs[k].tables = append(p.exprs[k].tables, lookup[F]{s, newBinFinder[F](table.Edges), table.Values})
		}
	}
	return p, nil
}

func (p *program[F]) compileTerm(term kernels.Term) (monomial, error) {
	compiled := monomial{coef: term.Coef}
	if len(term.Powers) > 0 {
		power := slot[F]{shift: F(term.Shift * math.Log2E), minusOne: term.MinusOne}
		for _, factor := range term.Powers {
			s, err := p.planeSlot(factor.Plane)
			if err != nil {
				return compiled, err
			}
			power.operands, power.exponents = append(power.operands, s), append(power.exponents, F(factor.Exponent*math.Log2E))
		}
		compiled.slots = append(compiled.slots, p.powerSlot(power))
	}
	for _, plane := range term.Factors {
		s, err := p.planeSlot(plane)
		if err != nil {
			return compiled, err
		}
		compiled.slots = append(compiled.slots, s)
	}
	return compiled, nil
}

func (p *program[F]) add(s slot[F]) int {
	p.slots = append(p.slots, s)
	return len(p.slots) - 1
}

func (p *program[F]) planeSlot(plane kernels.Plane) (int, error) {
	if k := slices.IndexFunc(p.slots, func(s slot[F]) bool { return (s.matrix != nil || s.places != nil) && s.plane == plane }); k >= 0 {
		return k, nil
	}
	distances, computed := p.data.Attributes[plane.Attribute].Values.(*kernels.Distances)
	if !computed {
		m, err := p.stored(plane)
		return p.add(slot[F]{plane: plane, matrix: m}), err
	}
	s := slot[F]{plane: plane, places: p.placesOf(plane.Attribute, distances)}
	if plane.Transform != kernels.Identity {
		raw, _ := p.planeSlot(kernels.Plane{Attribute: plane.Attribute}) // distances need no memory, so this cannot fail
		s.operands = []int{raw}
		p.logOfZero(plane, 0) // any summary is made here, not inside the team
	}
	return p.add(s), nil
}

func (p *program[F]) powerSlot(power slot[F]) int {
	for k, s := range p.slots {
		if s.shift != power.shift || !slices.Equal(s.operands, power.operands) || !slices.Equal(s.exponents, power.exponents) {
			continue
		}
		if s.minusOne == power.minusOne {
			return k
		}
		if s.minusOne {
			if known := slices.IndexFunc(p.slots, func(s slot[F]) bool { return s.plusOne && s.operands[0] == k }); known >= 0 {
				return known
			}
			return p.add(slot[F]{operands: []int{k}, plusOne: true})
		}
	}
	return p.add(power)
}

// readsMatrices reports whether any plane is held in memory.
func (p *program[F]) readsMatrices() bool {
	return slices.ContainsFunc(p.slots, func(s slot[F]) bool { return s.matrix != nil })
}

// linear returns the matrix and coefficient of a first expression that is just their product.
func (p *program[F]) linear() (*matrix[F], float64) {
	if e := p.exprs[0]; e.isOneSlot() {
		return p.slots[e.terms[0].slots[0]].matrix, e.terms[0].coef
	}
	return nil, 0
}

func (e expression[F]) isOneSlot() bool {
	return len(e.tables) == 0 && len(e.terms) == 1 && len(e.terms[0].slots) == 1
}

// load computes the slots for n cells of row i of the data.
func (p *program[F]) load(t *tiles[F], i, from, n int) {
	t.n, t.slots = n, t.slots[:0]
	for k := range p.slots {
		s := &p.slots[k]
		if s.matrix != nil {
			t.slots = append(t.slots, s.matrix.row(i)[from:from+n])
			continue
		}
		dst := t.buffer(slotBuffers + k)
		switch {
		case s.places != nil && s.operands == nil:
			s.places.distances(p.routines, dst, i, from)
		case s.places != nil:
			p.log(dst, t.slots[s.operands[0]], p.logOfZero(s.plane, i))
		case s.plusOne:
			p.combine(dst, t.slots[s.operands[0]], t.zeros(), 1, 0, 1)
		default:
			p.loadPower(t, dst, s)
		}
		t.slots = append(t.slots, dst)
	}
}

func (p *program[F]) loadPower(t *tiles[F], dst []F, s *slot[F]) {
	last := len(s.operands) - 1
	sum, factor := t.slots[s.operands[0]], s.exponents[0]
	if last == 0 {
		factor = 0
	}
	for k := 1; k < last; k++ {
		p.combine(dst, sum, t.slots[s.operands[k]], factor, s.exponents[k], 0)
		sum, factor = dst, 1
	}
	var minus F
	if s.minusOne {
		minus = 1
	}
	p.power(dst, sum, t.slots[s.operands[last]], factor, s.exponents[last], s.shift, minus)
}

// eval returns values and a scale whose product is expression k on the loaded
// tile. The values are in dst unless a slot already holds them.
func (p *program[F]) eval(t *tiles[F], k int, dst []F) (values []F, scale float64) {
	e := &p.exprs[k]
	if e.isOneSlot() {
		return t.slots[e.terms[0].slots[0]], e.terms[0].coef
	}
	values = t.zeros()
	for _, term := range e.terms {
		switch last := len(term.slots) - 1; last {
		case -1:
			p.combine(dst, values, t.zeros(), 1, 0, F(term.coef))
		case 0:
			p.combine(dst, values, t.slots[term.slots[0]], 1, F(term.coef), 0)
		default:
			partial := t.slots[term.slots[0]]
			for _, s := range term.slots[1:last] {
				p.product(t.buffer(partialBuffer), partial, t.slots[s], t.zeros(), 1)
				partial = t.buffer(partialBuffer)
			}
			p.product(dst, partial, t.slots[term.slots[last]], values, F(term.coef))
		}
		values = dst
	}
	for _, table := range e.tables {
		for j, x := range t.slots[table.slot] {
			if dst[j] = values[j] + x*0; isFinite(x) {
				dst[j] += F(table.values[table.bins.find(x)])
			}
		}
		values = dst
	}
	return values, 1
}
