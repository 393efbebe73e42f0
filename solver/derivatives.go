package solver

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

// A Linearization says how balanced flows change as the parameters move along
// some directions. Along direction k, ∂P = −P∘Zₖ, where Zₖ is the derivative of
// the cost less its P-weighted row and column effects.
type Linearization struct {
	// Effects holds the effects of each direction. They are also the derivatives of the potentials.
	Effects []kernels.Effects
	// Passes counts the reads of the matrix so far.
	Passes int

	result *Result
	fields []kernels.Field
	// scales holds the size of each system as it was without a warm start.
	scales   []float64
	accuracy float64
}

// Linearize finds the effects to the given relative accuracy. Each direction
// has one element for each parameter. If start is not nil, it is the
// linearization of nearby flows along like directions, and speeds the work up.
func (r *Result) Linearize(ctx context.Context, directions [][]float64, accuracy float64, start *Linearization) (*Linearization, error) {
	if err := r.load(); err != nil {
		return nil, err
	}
	l := &Linearization{result: r, accuracy: accuracy, fields: make([]kernels.Field, len(directions))}
	warm := start != nil && start.result.model == r.model && len(start.fields) == len(directions)
	if warm {
		l.scales = start.scales
	}
	for k, direction := range directions {
		if len(direction) != len(r.Cost.Values) {
			return nil, errors.New("a direction needs one element for each parameter")
		}
		l.fields[k].Expr = r.evaluator.Derivative(r.Cost.Values, direction)
		if warm {
			l.fields[k].Effects = start.Effects[k]
		}
	}
	var err error
	if l.Effects, l.scales, err = l.findEffects(ctx, false, l.scales); err != nil {
		return nil, err
	}
	for k, effects := range l.Effects {
		if warm {
			floats.Add(effects.Row, start.Effects[k].Row)
			floats.Add(effects.Col, start.Effects[k].Col)
		}
		l.fields[k].Effects = effects
	}
	return l, nil
}

// Moments returns the gradient and curvature sums of a loss. For
// kernels.SandwichMoments, the Gram matrix is the variance of the least-squares
// score, allowing for the totals having come from the same observed trips.
func (l *Linearization) Moments(ctx context.Context, kind kernels.MomentKind) (kernels.Moments, error) {
	r := l.result
	if err := r.load(); err != nil {
		return kernels.Moments{}, err
	}
	if kind == kernels.SandwichMoments && r.model.fromObserved {
		outer, _, err := l.findEffects(ctx, true, nil)
		if err != nil {
			return kernels.Moments{}, err
		}
		for k := range outer {
			l.fields[k].Outer = outer[k]
		}
	}
	l.Passes++
	return r.model.workspace.Moments(r.flows.u, r.flows.v, l.fields, kind)
}

func (m *Model) marginVectors(count int) (rows, cols [][]float64) {
	for range count {
		rows, cols = append(rows, make([]float64, len(m.productions))), append(cols, make([]float64, len(m.attractions)))
	}
	return rows, cols
}

// findEffects returns the P-weighted effects of each field, or of P times it if squared is set.
func (l *Linearization) findEffects(ctx context.Context, squared bool, scales []float64) ([]kernels.Effects, []float64, error) {
	m, flows := l.result.model, &l.result.flows
	rows, cols := m.marginVectors(len(l.fields))
	l.Passes++
	if err := m.workspace.Margins(rows, cols, flows.u, flows.v, l.fields, squared); err != nil {
		return nil, nil, err
	}
	for k := range rows {
		if total := floats.Sum(rows[k]); math.IsNaN(total) || math.IsInf(total, 0) {
			return nil, nil, errors.Join(ErrCostTooLarge, errors.New("its derivative overflows"))
		}
	}
	if m.problem.Constraint == Doubly {
		var err error
		if cols, scales, err = l.eliminateRows(ctx, rows, cols, scales); err != nil {
			return nil, nil, err
		}
	}
	effects := make([]kernels.Effects, len(rows))
	for k := range effects {
		effects[k] = kernels.Effects{Row: divide(rows[k], rows[k], m.productions), Col: cols[k]}
		switch m.problem.Constraint {
		case OriginOnly:
			clear(cols[k])
		case DestinationOnly:
			clear(rows[k])
			divide(cols[k], cols[k], m.attractions)
		}
	}
	return effects, scales, nil
}

// eliminateRows solves for the column effects, and takes their part out of the row margins.
func (l *Linearization) eliminateRows(ctx context.Context, rows, cols [][]float64, scales []float64) (colEffects [][]float64, _ []float64, err error) {
	m, flows := l.result.model, &l.result.flows
	h := m.hessianAt(ctx, flows, 0)
	weighted, explained := make([]float64, len(flows.u)), make([]float64, len(flows.v))
	targets, cold := make([]float64, len(rows)), scales == nil
	for k := range rows {
		floats.Mul(divide(weighted, rows[k], m.productions), flows.u)
		l.Passes++
		if err := m.workspace.MulVecTrans(explained, weighted); err != nil {
			return nil, nil, err
		}
		floats.Mul(explained, flows.v)
		rounding := 3 * m.rounding * h.norm(cols[k])
		floats.Sub(cols[k], explained)
		if cold {
			scales = append(scales, h.norm(cols[k]))
		}
		targets[k] = max(max(l.accuracy, 10*m.rounding)*scales[k], rounding)
	}
	colEffects, rowProducts, err := h.solve(cols, targets)
	l.Passes += h.passes
	if errors.Is(err, errStalled) {
		return nil, nil, errors.Join(ErrCostTooLarge, errors.New("the flows do not respond to it"))
	} else if err != nil {
		return nil, nil, err
	}
	for k := range rows {
		floats.Sub(rows[k], rowProducts[k])
	}
	return colEffects, scales, nil
}

// divide sets dst to sums/totals, and to zero where a total is zero.
func divide(dst, sums, totals []float64) []float64 {
	for k, total := range totals {
		if total > 0 {
			dst[k] = sums[k] / total
		} else {
			dst[k] = 0
		}
	}
	return dst
}

// Fields returns each direction's Z. Their Outer effects are set once Moments has found the sandwich's.
func (l *Linearization) Fields() []kernels.Field { return l.fields }
