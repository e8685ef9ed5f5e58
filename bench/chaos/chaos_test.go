// Package chaos kills a pipeline's processes 200 times over, and checks that nothing is lost or doubled:
//
//	go test ./bench/chaos -bench . -benchtime 1x -timeout 30m -v [-kills 200] [-seed 1]
package chaos

import (
	"flag"
	"testing"

	"github.com/acscflow/acscflow/internal/rig"
)

var (
	kills = flag.Int("kills", 200, "number of SIGKILLs")
	seed  = flag.Uint64("seed", 1, "seeds the signal, the pauses and the victims")
)

func TestMain(m *testing.M) { rig.Main(m) }

func BenchmarkFrozen(b *testing.B) {
	for b.Loop() {
		rig.Chaos(b, *kills, true, *seed)
	}
}

func BenchmarkLearning(b *testing.B) {
	for b.Loop() {
		rig.Chaos(b, *kills, false, *seed)
	}
}
