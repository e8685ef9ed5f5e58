// Package parallel shares trials out among goroutines.
package parallel

import (
	"context"
	"sync"
	"sync/atomic"
)

// Each calls job for 0 to n−1 until ctx ends, with a goroutine for each worker.
func Each[W any](ctx context.Context, workers []W, n int, job func(W, int)) {
	var next atomic.Int64
	work := func(w W) {
		for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
			job(w, i)
		}
	}
	var group sync.WaitGroup
	for _, w := range workers[1:] {
		group.Go(func() { work(w) })
	}
	work(workers[0])
	group.Wait()
}
