// Package promise tests that ordinary operation loses, doubles and mistimes no sample. The long version is bench/promise.
package promise

import (
	"flag"
	"os"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/promise"
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "8") // they mostly wait
	os.Exit(m.Run())
}

func TestDrawnOperationsKeepThePromise(t *testing.T) {
	t.Parallel()
	steps := 6
	if testing.Short() {
		steps = 2
	}
	p := promise.StartHasty(t, "--stall", promise.Stall.String())
	for kind := range promise.Kinds {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			p.Play(t, kind, 1, steps)
		})
	}
}
