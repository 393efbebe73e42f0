package cuda

import "github.com/odfit/odfit/kernels"

// This file writes the structs that the kernels read, word by word in the order
// of their fields in device/.

// contents says which of its optional parts a Problem has.
type contents int

const (
	withKernel contents = 1 << iota
	withCost
)

// source is the least that a pass needs to read K.
func (w *workspace) source() contents {
	if w.state == stored {
		return withKernel
	}
	return withCost
}

// problem adds a Problem.
func (p *packet) problem(parts contents) word {
	w, s := p.w, p.w.store
	var kernel, x, y word
	var cost [2]word
	if parts&withKernel != 0 {
		kernel = w.kernel.address
	}
	if parts&withCost != 0 {
		if w.state == unset {
			p.q.reject("a pass came before SetKernel")
		}
		cost, x, y = p.program(w.cost), p.reals(w.x), p.reals(w.y)
	}
	return p.words(word(w.rows), word(w.cols), word(w.pitch), w.deviceRows.address, kernel, cost[0], cost[1], x, y,
		s.observed.address, s.rowStarts.address, s.columns.address)
}

// fields adds an array of Field.
func (p *packet) fields(fields []kernels.Field, outer bool) word {
	var words []word
	for _, field := range fields {
		if !outer {
			field.Outer = kernels.Effects{}
		}
		program := p.program(field.Expr)
		words = append(words, program[0], program[1],
			optional(p.rowDoubles, field.Row), optional(p.columnDoubles, field.Col),
			optional(p.rowDoubles, field.Outer.Row), optional(p.columnDoubles, field.Outer.Col))
	}
	return p.words(words...)
}

const fieldBytes = 6 * 8

// program adds the operations of e and returns a Program.
func (p *packet) program(e kernels.Expr) [2]word {
	operations := compile(e)
	return [2]word{p.operations(operations), word(len(operations))}
}

// operations adds an array of Operation.
func (p *packet) operations(operations []operation) word {
	var words []word
	for _, op := range operations {
		var plane [10]word
		if op.steps&stepLoad != 0 {
			plane = p.plane(op.plane)
		}
		if op.steps&stepLookUp != 0 && len(op.table) != len(op.edges)+1 {
			p.q.reject("a table has %d values for %d edges", len(op.table), len(op.edges))
		}
		words = append(words, op.steps, p.scalar(op.start), p.scalar(op.exponent), p.scalar(op.coef))
		words = append(words, plane[:]...)
		words = append(words, p.reals(op.edges), word(len(op.edges)), p.reals(op.table))
	}
	return p.words(words...)
}

// plane returns a Plane.
func (p *packet) plane(plane kernels.Plane) [10]word {
	if !p.w.knows(p.q, plane.Attribute) {
		return [10]word{}
	}
	s, takeLog := p.w.store, plane.Transform != kernels.Identity
	a := &s.attributes[plane.Attribute]
	values := a.values.address
	var diameter, inverse, floors word
	switch d := s.distances(plane.Attribute); {
	case d == nil && takeLog:
		values = s.logs(p.q, plane.Attribute)
	case d != nil && d.Z != nil:
		diameter, inverse = p.scalar(2*d.Radius), p.scalar(1/(2*d.Radius))
	}
	if plane.Transform == kernels.FlooredLog {
		floors = p.logFloors(plane.Attribute)
	}
	return [...]word{
		values, a.x.address, a.y.address, a.z.address, a.intrazonal.address, a.zones.address, diameter, inverse,
		flag(takeLog), floors,
	}
}

func (p *packet) logFloors(attribute int) word {
	if _, added := p.floors[attribute]; !added {
		if p.floors == nil {
			p.floors = map[int]word{}
		}
		p.floors[attribute] = p.reals(p.w.logFloors(attribute))
	}
	return p.floors[attribute]
}
