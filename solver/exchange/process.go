package exchange

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/odfit/odfit/kernels"
)

// A process is Gillespie's direct method on the matrix of residents.
type process struct {
	*rates
	entropy   *kernels.Dense[float64]
	random    *rand.Rand
	residents float64

	time      float64
	exchanges int64
	// deviation is Σ |count − entropy|.
	deviation float64
}

func newProcess(start, entropy *kernels.Dense[float64], seed uint64) *process {
	p := &process{
		rates: newRates(start, entropy), entropy: entropy,
		random: rand.New(rand.NewPCG(seed, 0x6f64666974)), residents: floats.Sum(start.Values),
	}
	p.measure()
	return p
}

func (p *process) measure() { p.deviation = floats.Distance(p.matrix().Values, p.entropy.Values, 1) }

func (p *process) sample() Sample {
	return Sample{Time: p.time, Exchanges: p.exchanges, Distance: p.deviation / (2 * p.residents)}
}

// step makes the next swap, unless it would come after end. A swap between two
// residents of one zone takes time and changes nothing.
func (p *process) step(end float64) bool {
	total := p.total()
	next := p.time + p.random.ExpFloat64()*2*p.residents/total // total counts each swap twice
	if !(next < end) || math.IsInf(total, 0) {
		if !math.IsInf(end, 1) {
			p.time = end
		}
		return false
	}
	p.time = next
	m, q := p.drawWorkplaces(p.random, total)
	k, l := p.drawHome(p.random, m, q), p.drawHome(p.random, q, m)
	if k == l {
		return true
	}
	p.relocate(m, k, l)
	p.relocate(q, l, k)
	// A full recount costs as much as rows × cols swaps.
	if p.exchanges++; p.exchanges%int64(1024+16*p.rows*p.cols) == 0 {
		p.recount()
		p.measure()
	}
	return true
}

// relocate moves the home of one resident who works in zone m.
func (p *process) relocate(m, from, to int) {
	left, joined := p.counts[m][from]-p.entropy.At(from, m), p.counts[m][to]-p.entropy.At(to, m)
	p.deviation += math.Abs(left-1) - math.Abs(left) + math.Abs(joined+1) - math.Abs(joined)
	p.move(m, from, to)
}
