package exchange

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/odfit/odfit/kernels"
)

// leastStartFlow keeps the start off pairs so unlikely that the rate of leaving them could overflow.
const leastStartFlow = 1e-40

// A placement is a matrix of residents being filled up to its totals.
type placement struct {
	flows, counts       *kernels.Dense[float64]
	freeHomes, freeJobs []float64
	unplaced            float64
}

// place sets r.Start to whole residents whose totals are homes and jobs, rounded.
func (r *Result) place(ctx context.Context, homes, jobs []float64) error {
	wholeHomes, wholeJobs := apportion(homes, r.Residents), apportion(jobs, r.Residents)
	p := placement{
		flows: r.Entropy, counts: kernels.NewDense[float64](len(homes), len(jobs)),
		freeHomes: slices.Clone(wholeHomes), freeJobs: slices.Clone(wholeJobs), unplaced: float64(r.Residents),
	}
	p.fillUnlikeliest(homes, jobs)
	p.complete(ctx)
	// Closed pairs can rule out the nearest rounding, but never every rounding.
	for k, total := range homes {
		p.freeHomes[k] += math.Ceil(total) - wholeHomes[k]
	}
	for m, total := range jobs {
		p.freeJobs[m] += math.Ceil(total) - wholeJobs[m]
	}
	p.complete(ctx)
	if r.Start = p.counts; p.unplaced > 0 && ctx.Err() == nil {
		return fmt.Errorf("the open pairs leave no place for %.0f of the %d residents", p.unplaced, r.Residents)
	}
	return ctx.Err()
}

func (p *placement) allowed(cell int) bool { return p.flows.Values[cell] >= leastStartFlow }

// fillUnlikeliest fills pairs to the brim, starting with those that have the least flow for their zones' sizes.
func (p *placement) fillUnlikeliest(homes, jobs []float64) {
	cols := len(jobs)
	var cells []int
	affinity := make([]float64, len(p.flows.Values))
	for cell, flow := range p.flows.Values {
		if p.allowed(cell) {
			cells, affinity[cell] = append(cells, cell), flow/homes[cell/cols]/jobs[cell%cols]
		}
	}
	slices.SortFunc(cells, func(a, b int) int { return cmp.Or(cmp.Compare(affinity[a], affinity[b]), a-b) })
	for _, cell := range cells {
		k, m := cell/cols, cell%cols
		p.counts.Values[cell] = min(p.freeHomes[k], p.freeJobs[m])
		p.take(k, m, p.counts.Values[cell])
	}
}

func (p *placement) take(k, m int, residents float64) {
	p.freeHomes[k] -= residents
	p.freeJobs[m] -= residents
	p.unplaced -= residents
}

// complete places as many more residents as moving others can make room for.
func (p *placement) complete(ctx context.Context) {
	for p.unplaced > 0 && ctx.Err() == nil {
		gains, losses := p.shortestPath()
		if gains == nil {
			return
		}
		k, m := gains[len(gains)-1]/p.counts.Cols, gains[0]%p.counts.Cols
		residents := min(p.unplaced, p.freeHomes[k], p.freeJobs[m])
		for _, cell := range losses {
			residents = min(residents, p.counts.Values[cell])
		}
		for _, cell := range losses {
			p.counts.Values[cell] -= residents
		}
		for _, cell := range gains {
			p.counts.Values[cell] += residents
		}
		p.take(k, m, residents)
	}
}

// shortestPath returns the cells that gain and lose residents along an
// augmenting path, from a free job back to a free home. Both are nil if there is none.
func (p *placement) shortestPath() (gains, losses []int) {
	const unreached, root = -2, -1
	rows, cols := p.counts.Dims()
	colBefore, rowBefore := slices.Repeat([]int{unreached}, rows), slices.Repeat([]int{unreached}, cols)
	var queue []int
	for k, free := range p.freeHomes {
		if free > 0 {
			queue, colBefore[k] = append(queue, k), root
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for m := range cols {
			if rowBefore[m] != unreached || !p.allowed(queue[0]*cols+m) {
				continue
			}
			if rowBefore[m] = queue[0]; p.freeJobs[m] > 0 {
				for m != root {
					k := rowBefore[m]
					gains = append(gains, k*cols+m)
					if m = colBefore[k]; m != root {
						losses = append(losses, k*cols+m)
					}
				}
				return gains, losses
			}
			for k := range rows {
				if colBefore[k] == unreached && p.counts.Values[k*cols+m] > 0 {
					queue, colBefore[k] = append(queue, k), m
				}
			}
		}
	}
	return nil, nil
}
