package calibrate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/odfit/odfit/solver/cost"
)

// A Landscape is the loss around an optimum, for drawing.
type Landscape struct {
	// Slices vary each free parameter alone.
	Slices []Curve
	// Profile varies an exponent, with the other parameters at their best. It is
	// the result's own profile if it has one, and nil without a free exponent and another free parameter.
	Profile *Curve
	// Surface varies two parameters, and is nil with fewer.
	Surface *Surface
	// SampledOrigins is not zero if the loss is that of a sample of so many
	// origins. Its level then differs from the result's, and its optimum a little.
	SampledOrigins int
}

// A Surface is the loss over a grid of two parameters.
type Surface struct {
	XParam, YParam string
	// X and Y ascend by equal steps.
	X, Y []float64
	// Objective[m][n] is the loss at X[n] and Y[m], or +Inf where it could not be found.
	Objective [][]float64
}

const (
	// exploredCells is the default budget, as balancings times cells: 120 balancings of 5,000 zones.
	exploredCells = 3e9
	// Above largestExplored cells, a sample of a quarter as many stands in.
	largestExplored = 1e8
	// drawnTolerance gives a loss that is right to the width of a line.
	drawnTolerance = 1e-4
	// profilePointCost is about how many balancings one point of a profile takes.
	profilePointCost = 6
)

// Explore evaluates the loss around a result's optimum, in about so many
// balancings, but at no fewer than five points on an axis. Zero chooses by the
// city's size. The landscape is empty for a fit to a Target.
func Explore(ctx context.Context, r *Result, evaluations int) (*Landscape, error) {
	return explore(ctx, r, evaluations, largestExplored)
}

func explore(ctx context.Context, r *Result, evaluations, largestCells int) (*Landscape, error) {
	if r.formulaFit != nil {
		r = r.formulaFit
	}
	l := &Landscape{Profile: r.Profile}
	if r.Target != nil || !slices.Contains(r.Free, true) {
		return l, nil
	}
	s, err := r.search()
	if err != nil {
		return nil, err
	}
	start := &r.Flows.Potentials
	rows, cols := s.model.Dims()
	if float64(rows)*float64(cols) > float64(largestCells) {
		sample, err := s.model.Sample(max(fewestSampled, largestCells/4/cols))
		if err != nil {
			return nil, err
		}
		defer sample.Close()
		s, start = s.on(sample), nil
		rows, _ = sample.Dims()
		l.SampledOrigins = rows
	}
	centre, err := s.evaluate(ctx, r.Cost.Values, start, drawnTolerance)
	if err != nil {
		return nil, err
	}
	e := explorer{s.coordinates(), centre}
	budget := max(0, float64(cmp.Or(evaluations, int(exploredCells/float64(rows*cols)))))
	for _, k := range s.free {
		points, err := e.line(ctx, centre, k, e.axis(k, min(40, 0.3*budget/float64(len(s.free)))), nil)
		if err != nil {
			return nil, err
		}
		l.Slices = append(l.Slices, Curve{s.formula.Params()[k], k, points})
	}
	if len(s.free) < 2 {
		return l, nil
	}
	x, y := e.mainPair()
	if l.Surface, err = e.surface(ctx, x, y, min(24, math.Sqrt(0.45*budget)-1)); err != nil {
		return nil, err
	}
	if l.Profile == nil && e.roles[y].Exponent {
		l.Profile, err = e.profileAround(ctx, y, min(24, 0.25*budget/profilePointCost))
	}
	return l, err
}

type explorer struct {
	*coordinates
	centre evaluation
}

// mainPair is the first free exponent and its coefficient, or else the first two free parameters.
func (e explorer) mainPair() (x, y int) {
	x, y = e.free[0], e.free[1]
	if n := slices.IndexFunc(e.free, func(k int) bool { return e.roles[k].Exponent }); n == 0 {
		x, y = y, x
	} else if n > 0 {
		y = e.free[n]
	}
	for _, k := range e.free {
		if slices.ContainsFunc(e.roles[k].Powers, func(p cost.PowerRole) bool { return p.Param == y }) {
			return k, y
		}
	}
	return x, y
}

// axis reaches as far each way as changes the cost by half its own spread.
func (e explorer) axis(k int, steps float64) []float64 {
	direction := make([]float64, len(e.bounds))
	direction[k] = 1
	reach := max(1, e.spreadAt(e.centre.Values)) / 2 * e.unitAlong(e.centre.Values, direction)
	if e.roles[k].Exponent {
		reach = min(reach, 1)
	}
	return evenAxis(e.centre.Values[k], reach, e.bounds[k], steps)
}

// evenAxis has about so many equal steps within reach of centre, and passes through it.
func evenAxis(centre, reach float64, bound cost.Bound, steps float64) (axis []float64) {
	below, above := min(reach, centre-bound.Low), min(reach, bound.High-centre)
	step := (below + above) / max(4, 2*math.Floor(steps/2))
	if !(centre+step > centre) {
		return []float64{centre}
	}
	for n := -math.Floor(below/step + 1e-9); n <= above/step+1e-9; n++ {
		axis = append(axis, clamp(centre+n*step, bound))
	}
	if len(axis) < 5 && steps < 6 { // a bound cost it a point
		return evenAxis(centre, reach, bound, 6)
	}
	return axis
}

// outward visits the positions on each side of middle, moving away from it. It calls begin before each side.
func outward(middle, count int, begin func(), visit func(n int) error) error {
	for _, step := range []int{-1, 1} {
		begin()
		for n := middle + step; n >= 0 && n < count; n += step {
			if err := visit(n); err != nil {
				return err
			}
		}
	}
	return nil
}

// line evaluates an axis of parameter k that passes through from. Visit, which may be nil, sees each new point.
func (e explorer) line(ctx context.Context, from evaluation, k int, axis []float64, visit func(n int, at evaluation) error) ([]Point, error) {
	points, middle := make([]Point, len(axis)), slices.Index(axis, from.Values[k])
	points[middle] = from.Point
	var path trail
	return points, outward(middle, len(axis), func() { path.reset(); path.add(from.potentials()) }, func(n int) error {
		values := slices.Clone(from.Values)
		values[k] = axis[n]
		at, err := e.evaluate(ctx, values, path.predict(), drawnTolerance)
		points[n] = at.Point
		if path.add(at.potentials()); err != nil || visit == nil {
			return err
		}
		return visit(n, at)
	})
}

func (e explorer) surface(ctx context.Context, x, y int, steps float64) (*Surface, error) {
	names := e.formula.Params()
	s := &Surface{XParam: names[x], YParam: names[y], X: e.axis(x, steps), Y: e.axis(y, steps)}
	s.Objective = make([][]float64, len(s.Y))
	row := func(m int, from evaluation) error {
		points, err := e.line(ctx, from, x, s.X, nil)
		for _, point := range points {
			if !point.Converged {
				point.Objective = math.Inf(1)
			}
			s.Objective[m] = append(s.Objective[m], point.Objective)
		}
		return err
	}
	if err := row(slices.Index(s.Y, e.centre.Values[y]), e.centre); err != nil {
		return nil, err
	}
	_, err := e.line(ctx, e.centre, y, s.Y, row)
	return s, err
}

// profileAround follows the valley: each descent starts from its neighbour's end, at the same slope of the cost.
func (e explorer) profileAround(ctx context.Context, k int, steps float64) (*Curve, error) {
	centre := e.centre.Values[k]
	axis := evenAxis(centre, max(0.75, math.Abs(centre)/2), e.box[k], steps)
	if clamp(centre, e.box[k]) != centre {
		axis = evenAxis(centre, 0.75, e.bounds[k], steps)
	}
	curve, middle := &Curve{e.formula.Params()[k], k, make([]Point, len(axis))}, slices.Index(axis, centre)
	curve.Points[middle] = e.centre.Point
	var last []float64
	return curve, outward(middle, len(axis), func() { last = e.centre.Values }, func(n int) error {
		position := e.position(last)
		position[k] = axis[n]
		start := e.values(position)
		if !allFinite(start) {
			start = position
		}
		end, err := e.holding(k, axis[n]).coordinates().descend(ctx, start, roughGoal, nil)
		if curve.Points[n] = end.Point; end.usable() {
			last = end.Values
		}
		return err
	})
}
