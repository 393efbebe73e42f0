package cuda

import (
	"math"
	"slices"

	"github.com/odfit/odfit/kernels"
)

func (w *workspace) batchThreads() int { return roundUp(max(w.rows, w.cols), lanes) }

// batchScratch is the memory for one cost: −T, K and Kᵀ.
func (w *workspace) batchScratch() int {
	return (2*w.cells() + w.cols*w.batchThreads()) * doubleSize
}

func (w *workspace) MaxBatch() int {
	// mostBytes also keeps a launch short: a GPU that drives a display ends long ones.
	const mostCosts, mostBytes, memoryShare = 4096, 512 << 20, 16
	if w.batchThreads() > batchZones {
		return 0
	}
	return min(mostCosts, int(min(mostBytes, w.store.backend.device.Memory/memoryShare))/w.batchScratch())
}

func (w *workspace) BalanceBatch(batch kernels.Batch) ([]kernels.BatchResult, error) {
	const header = lossSums + 2 // then the error and the iterations
	count, stride := len(batch.Costs), header+w.cols
	if count == 0 {
		return nil, nil
	}
	var sums []float64
	err := w.do(func(q *queue) {
		if count > w.MaxBatch() {
			q.reject("a batch of %d costs is above the limit of %d", count, w.MaxBatch())
		}
		var problem, costs, productions, attractions, start word
		w.send(q, func(p *packet) {
			programs := make([]word, 0, 2*count)
			for _, cost := range batch.Costs {
				program := p.program(cost)
				programs = append(programs, program[:]...)
			}
			problem, costs, start = p.problem(0), p.words(programs...), optional(p.columnDoubles, batch.Start)
			productions, attractions = p.rowDoubles(batch.Productions), p.columnDoubles(batch.Attractions)
		})
		q.launch("balance_batch", blocks(count, w.batchThreads()), problem, costs, productions, attractions, start,
			math.Float64bits(batch.Tolerance), word(batch.MaxIterations),
			q.reserve(&w.parts, count*w.batchScratch()), q.reserve(&w.results, count*stride*doubleSize))
		sums = w.fetch(q, count*stride)
	})
	if err != nil {
		return nil, err
	}
	results := make([]kernels.BatchResult, 0, count)
	for result := range slices.Chunk(slices.Clone(sums), stride) {
		results = append(results, kernels.BatchResult{
			Loss: lossOf(result), MaxError: result[lossSums], Iterations: int(result[lossSums+1]), Y: result[header:],
		})
	}
	return results, nil
}
