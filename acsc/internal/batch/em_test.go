package batch

import (
	"math"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/sim"
)

func TestAnAtomIsRecentredAfterLambdaHasComeToRest(t *testing.T) {
	const length = 32
	atEdge := make([]float64, length)
	for i := range atEdge {
		atEdge[i] = math.Exp(-float64((i-2)*(i-2)) / 8)
	}
	atoms := shape.UnitRows([][]float64{atEdge})
	data, err := sim.NewTrials(sim.TrialSettings{Trials: 20, Length: 200, Atoms: atoms, Noise: 0.001})
	if err != nil {
		t.Fatal(err)
	}
	s := config.Settings{Atoms: 1, AtomLength: length, Channels: 1, Rank: 1, Alpha: 2, Lambda: 0.05, AtomSolver: "gradient", Workers: 1}
	for updates, wantPeak := range map[int]int{1: 2 + length/shape.Slices, settlingUpdates: 2} {
		b, err := newBatch(Settings{Settings: s}, data.Signals)
		if err != nil {
			t.Fatal(err)
		}
		r := b.newRun(0, atoms)
		r.calibrate(t.Context())
		r.code(t.Context(), 0)
		r.updates, r.steady = updates, true
		r.step(t.Context(), false)
		if peak := slices.Index(r.atoms[0], slices.Max(r.atoms[0])); peak != wantPeak {
			t.Errorf("after %d updates the peak is at %d, want %d", updates, peak, wantPeak)
		}
	}
}
