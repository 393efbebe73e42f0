package cuda

import (
	"sync"

	"github.com/odfit/odfit/kernels"
)

// A store is a data set on the device. A workspace shares it with its subsets.
type store struct {
	backend *Backend
	module  *module
	data    *kernels.Data

	attributes []storedAttribute
	// observed is a matrix, or the entries that rowStarts and columns place.
	observed, rowStarts, columns buffer

	logsMutex sync.Mutex
}

type storedAttribute struct {
	// A dense attribute has values, and logs from the first cost that needs them.
	values, logs buffer
	// Distances have these instead.
	x, y, z, intrazonal, zones buffer
}

func (s *store) shape() shape { return newShape(s.data.Rows, s.data.Cols, s.module.realSize) }

func (s *store) distances(attribute int) *kernels.Distances {
	d, _ := s.data.Attributes[attribute].Values.(*kernels.Distances)
	return d
}

// size is the device memory that upload takes.
func (s *store) size() int {
	shape, total := s.shape(), 0
	add := func(m kernels.Matrix) {
		switch m := m.(type) {
		case nil:
		case *kernels.Distances:
			total += 4*shape.pitch*shape.realSize + 4*len(m.RowZones)
		case *kernels.Sparse:
			total += 8*len(m.RowStart) + (4+shape.realSize)*len(m.Col)
		default:
			total += shape.matrixBytes()
		}
	}
	for _, attribute := range s.data.Attributes {
		add(attribute.Values)
	}
	add(s.data.Observed)
	return total
}

func (s *store) upload(q *queue) {
	s.attributes = make([]storedAttribute, len(s.data.Attributes))
	for k, attribute := range s.data.Attributes {
		if d := s.distances(k); d != nil {
			s.uploadPlaces(q, &s.attributes[k], d)
		} else {
			s.uploadDense(q, &s.attributes[k].values, attribute.Values)
		}
	}
	switch m := s.data.Observed.(type) {
	case nil:
	case *kernels.Sparse:
		q.keep(&s.rowStarts, bytesOf(m.RowStart))
		q.keep(&s.columns, bytesOf(m.Col))
		q.keep(&s.observed, appendReals(nil, s.module.realSize, m.Values))
	default:
		s.uploadDense(q, &s.observed, m)
	}
}

func (s *store) uploadPlaces(q *queue, dst *storedAttribute, d *kernels.Distances) {
	shape := s.shape()
	keep := func(b *buffer, values []float64) {
		if values != nil {
			q.keep(b, padTo(appendReals(nil, shape.realSize, values), shape.pitch*shape.realSize))
		}
	}
	keep(&dst.x, d.X)
	keep(&dst.y, d.Y)
	keep(&dst.z, d.Z)
	keep(&dst.intrazonal, d.Intrazonal)
	q.keep(&dst.zones, indexBytes(d.RowZones))
}

func indexBytes(indices []int) []byte {
	narrow := make([]int32, len(indices))
	for k, index := range indices {
		narrow[k] = int32(index)
	}
	return bytesOf(narrow)
}

// uploadDense converts and pads a few rows at a time, so the host holds no second copy.
func (s *store) uploadDense(q *queue, dst *buffer, m kernels.Matrix) {
	const stagingBytes = 4 << 20
	shape := s.shape()
	rowBytes := shape.pitch * shape.realSize
	address := q.reserve(dst, shape.matrixBytes())
	staging := make([]byte, 0, min(shape.matrixBytes(), stagingBytes+rowBytes))
	for i := 0; i < shape.rows && q.err == nil; i++ {
		end := len(staging) + rowBytes
		switch m := m.(type) {
		case *kernels.Dense[float32]:
			staging = appendReals(staging, shape.realSize, m.Values[i*m.Cols:(i+1)*m.Cols])
		case *kernels.Dense[float64]:
			staging = appendReals(staging, shape.realSize, m.Values[i*m.Cols:(i+1)*m.Cols])
		default:
			q.reject("a matrix of type %T is not supported", m)
		}
		if staging = padTo(staging, end); end >= stagingBytes || i == shape.rows-1 {
			q.upload(address, staging)
			address, staging = address+word(end), staging[:0]
		}
	}
}

// logs returns the logarithms of a dense attribute, which the first call computes.
func (s *store) logs(q *queue, attribute int) word {
	s.logsMutex.Lock()
	defer s.logsMutex.Unlock()
	a, shape := &s.attributes[attribute], s.shape()
	if a.logs.address == 0 {
		logs := q.reserve(&a.logs, shape.matrixBytes())
		grid := blocks(ceilDiv(shape.matrixBytes(), blockThreads*packBytes), blockThreads)
		if q.launch("take_logs", grid, a.values.address, word(shape.cells()), logs); q.err != nil {
			q.free(&a.logs)
		}
	}
	return a.logs.address
}

// missingLogs is the memory that logs may still ask for.
func (s *store) missingLogs() int {
	s.logsMutex.Lock()
	defer s.logsMutex.Unlock()
	total := 0
	for _, a := range s.attributes {
		total += a.values.size - a.logs.size
	}
	return total
}

func (s *store) free(q *queue) {
	for k := range s.attributes {
		a := &s.attributes[k]
		q.free(&a.values, &a.logs, &a.x, &a.y, &a.z, &a.intrazonal, &a.zones)
	}
	q.free(&s.observed, &s.rowStarts, &s.columns)
}
