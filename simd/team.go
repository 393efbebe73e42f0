package simd

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// linger is how long a thread polls for more work before it sleeps. Waking one
// can take a tenth of a millisecond, which is a large part of a small pass.
const linger = 500 * time.Microsecond

// A team runs the chunks of a pass on several threads. Which thread takes a
// chunk never affects the result, since each chunk has its own sums.
type team struct {
	size    int
	busy    sync.Mutex
	current atomic.Pointer[job]
	awake   []atomic.Bool
}

type job struct {
	chunks        int32
	work          func(worker, chunk int)
	next, settled atomic.Int32
	finished      chan struct{}
}

func newTeam(size int) *team { return &team{size: size, awake: make([]atomic.Bool, size)} }

// run calls work for each chunk, and returns when all are done. No two calls
// with the same worker overlap.
func (t *team) run(chunks int, work func(worker, chunk int)) {
	if chunks <= 1 || !t.busy.TryLock() {
		withoutDenormals(func() {
			for chunk := range chunks {
				work(0, chunk)
			}
		})
		return
	}
	defer t.busy.Unlock()
	j := &job{chunks: int32(chunks), work: work, finished: make(chan struct{})}
	t.current.Store(j)
	defer t.current.Store(nil)
	for worker := 1; worker < min(t.size, chunks); worker++ {
		if t.awake[worker].CompareAndSwap(false, true) {
			go t.help(worker)
		}
	}
	// A new goroutine waits behind this one until another thread steals it; yielding lets it start at once.
	runtime.Gosched()
	j.take(0)
	if !poll(func() bool { return j.settled.Load() == j.chunks }) {
		<-j.finished
	}
}

func (j *job) hasWork() bool { return j != nil && j.next.Load() < j.chunks }

func (j *job) take(worker int) {
	withoutDenormals(func() {
		for chunk := j.next.Add(1) - 1; chunk < j.chunks; chunk = j.next.Add(1) - 1 {
			j.work(worker, int(chunk))
			if j.settled.Add(1) == j.chunks {
				close(j.finished)
			}
		}
	})
}

func (t *team) help(worker int) {
	hasWork := func() bool { return t.current.Load().hasWork() }
	for {
		if !poll(hasWork) {
			t.awake[worker].Store(false)
			// A job posted just now counted on this goroutine.
			if !hasWork() || !t.awake[worker].CompareAndSwap(false, true) {
				return
			}
		}
		if j := t.current.Load(); j != nil {
			j.take(worker)
		}
	}
}

// poll reports whether ready became true within the time to linger.
func poll(ready func() bool) bool {
	for start := time.Now(); !ready(); {
		if time.Since(start) > linger {
			return false
		}
	}
	return true
}
