package simd

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

// inputs holds the data in the working precision. A workspace shares it with its subsets.
type inputs[F kernels.Float] struct {
	*routines[F]
	data *kernels.Data
	team *team

	lock   sync.Mutex
	arena  arena
	planes map[kernels.Plane]*matrix[F]
	places map[int]*places[F] // by attribute
}

// A matrix is a plane that is held in memory.
type matrix[F kernels.Float] struct {
	values []F
	stride int
}

func (m *matrix[F]) row(i int) []F { return m.values[i*m.stride:] }

func newInputs[F kernels.Float](r *routines[F], data *kernels.Data, threads int) *inputs[F] {
	return &inputs[F]{routines: r, data: data, team: newTeam(threads), planes: map[kernels.Plane]*matrix[F]{}, places: map[int]*places[F]{}}
}

// convert sets dst to src in the working precision.
func (r *routines[F]) convert(dst []F, src []float64) {
	whole := len(dst) / maxLanes * maxLanes
	r.narrow(dst[:whole], src)
	narrow(dst[whole:], src[whole:])
}

// denseRow returns part of a row of a dense matrix, in buffer if it has to be converted.
func (r *routines[F]) denseRow(m kernels.Matrix, i, from int, buffer []F) []F {
	switch m := m.(type) {
	case *kernels.Dense[F]:
		return m.Values[i*m.Cols+from:][:len(buffer)]
	case *kernels.Dense[float64]:
		r.convert(buffer, m.Values[i*m.Cols+from:])
	case *kernels.Dense[float32]:
		for j, x := range m.Values[i*m.Cols+from:][:len(buffer)] {
			buffer[j] = F(x)
		}
	}
	return buffer
}

// logOfZero is what a plane holds in a row where its attribute is zero.
func (in *inputs[F]) logOfZero(plane kernels.Plane, i int) F {
	if plane.Transform == kernels.FlooredLog {
		return F(math.Log(in.data.Attributes[plane.Attribute].Summary().Floor[i]))
	}
	return kernels.LogZero
}

// stored returns a plane of a dense attribute. The first call computes it,
// unless it is the caller's own matrix.
func (in *inputs[F]) stored(plane kernels.Plane) (*matrix[F], error) {
	in.lock.Lock()
	defer in.lock.Unlock()
	if m, known := in.planes[plane]; known {
		return m, nil
	}
	source, rows, cols := in.data.Attributes[plane.Attribute].Values, in.data.Rows, in.data.Cols
	if dense, ready := source.(*kernels.Dense[F]); ready && plane.Transform == kernels.Identity {
		in.planes[plane] = &matrix[F]{dense.Values, cols}
		return in.planes[plane], nil
	}
	values, err := allocate[F](&in.arena, rows, padded(cols))
	if err != nil {
		return nil, err
	}
	in.logOfZero(plane, 0) // any summary is made here, not inside the team
	m, parts := &matrix[F]{values, padded(cols)}, in.team.split(rows, cols)
	in.team.run(parts.chunks, func(_, chunk int) {
		for i, end := parts.span(chunk); i < end; i++ {
			dst := m.row(i)[:cols]
			if row := in.denseRow(source, i, 0, dst); plane.Transform != kernels.Identity {
				in.log(dst, row, in.logOfZero(plane, i))
			}
		}
	})
	in.planes[plane] = m
	return m, nil
}

// places holds the coordinates of a *kernels.Distances.
type places[F kernels.Float] struct {
	*kernels.Distances
	axes [][]F
	// arc is nil on a plane.
	arc func(dst []F, inverseDiameter F)
}

func (in *inputs[F]) placesOf(attribute int, d *kernels.Distances) *places[F] {
	in.lock.Lock()
	defer in.lock.Unlock()
	if p, known := in.places[attribute]; known {
		return p
	}
	p := &places[F]{Distances: d}
	var diagonal float64
	for _, axis := range slices.DeleteFunc([][]float64{d.X, d.Y, d.Z}, func(axis []float64) bool { return axis == nil }) {
		converted := aligned[F](len(axis))
		in.convert(converted, axis)
		p.axes, diagonal = append(p.axes, converted), math.Hypot(diagonal, floats.Max(axis)-floats.Min(axis))
	}
	if d.Radius > 0 {
		if p.arc = in.arc; diagonal > shortChord*2*d.Radius {
			p.arc = arc[F]
		}
	}
	in.places[attribute] = p
	return p
}

// distances sets dst to part of row i.
func (p *places[F]) distances(r *routines[F], dst []F, i, from int) {
	zone, x, y := p.Zone(i), p.axes[0], p.axes[1]
	if len(p.axes) == 2 {
		r.distance2(dst, x[from:], y[from:], x[zone], y[zone])
	} else {
		r.distance3(dst, x[from:], y[from:], p.axes[2][from:], x[zone], y[zone], p.axes[2][zone])
	}
	if p.arc != nil {
		p.arc(dst, F(0.5/p.Radius))
	}
	if zone >= from && zone < from+len(dst) {
		dst[zone-from] = F(p.Intrazonal[zone])
	}
}

// observed returns part of a row of the observed trips, perhaps in buffer.
func (in *inputs[F]) observed(i, from int, buffer []F) []F {
	switch m := in.data.Observed.(type) {
	case nil:
		clear(buffer)
	case *kernels.Sparse:
		clear(buffer)
		cols, values := m.Col[m.RowStart[i]:m.RowStart[i+1]], m.Values[m.RowStart[i]:]
		for k, _ := slices.BinarySearch(cols, int32(from)); k < len(cols) && int(cols[k]) < from+len(buffer); k++ {
			buffer[int(cols[k])-from] = F(values[k])
		}
	default:
		return in.denseRow(m, i, from, buffer)
	}
	return buffer
}
