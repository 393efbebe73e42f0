package main

import (
	"fmt"
	"io"
	"slices"
)

// A listing collects instructions on numbered values, and then gives each value a register.
type listing struct {
	lines []line
	// lastUse holds the last line that needs each value.
	lastUse []int
	// beforeLoop counts the values made before the loop, which must last through it.
	beforeLoop int
}

type line struct {
	values []vec
	render func(registers []int) string
}

func (l *listing) fresh() vec {
	l.lastUse = append(l.lastUse, 0)
	return len(l.lastUse) - 1
}

func (l *listing) add(values []vec, render func([]int) string) {
	for _, v := range values {
		l.lastUse[v.(int)] = len(l.lines)
	}
	l.lines = append(l.lines, line{values, render})
}

// text adds an instruction whose format takes the register number of each value.
func (l *listing) text(format string, values ...vec) {
	l.add(values, func(registers []int) string {
		numbers := make([]any, len(registers))
		for k, register := range registers {
			numbers[k] = register
		}
		return "\t" + fmt.Sprintf(format, numbers...)
	})
}

// word adds an instruction by its encoding. The values are Vd, Vn and perhaps Vm.
func (l *listing) word(name string, code uint32, values ...vec) {
	l.add(values, func(registers []int) string {
		operands := ""
		for k, register := range registers {
			code |= uint32(register) << []int{0, 5, 16}[k]
			operands = fmt.Sprintf(", V%d%s", register, operands)
		}
		return fmt.Sprintf("\tWORD $%#08x // %s%s", code, name, operands[1:])
	})
}

func (l *listing) label(name string) { l.add(nil, func([]int) string { return "\n" + name + ":" }) }

func (l *listing) beginLoop() { l.beforeLoop = len(l.lastUse) }

func (l *listing) endLoop() {
	for v := range l.beforeLoop {
		l.lastUse[v] = len(l.lines)
	}
}

func (l *listing) writeTo(w io.Writer) {
	holders := slices.Repeat([]int{-1}, 32)
	for n, line := range l.lines {
		registers := make([]int, len(line.values))
		for k, v := range line.values {
			if registers[k] = slices.Index(holders, v.(int)); registers[k] >= 0 {
				continue
			}
			if registers[k] = slices.IndexFunc(holders, func(held int) bool { return held < 0 || l.lastUse[held] < n }); registers[k] < 0 {
				panic("out of vector registers")
			}
			holders[registers[k]] = v.(int)
		}
		fmt.Fprintln(w, line.render(registers))
	}
}
