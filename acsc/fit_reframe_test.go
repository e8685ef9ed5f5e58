package acsc_test

import (
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

func TestFitShiftsGivenAtomsOntoTheirWaveforms(t *testing.T) {
	trials := fitTrials(t).Signals
	offCentre := [][]float64{slices.Concat(fitTruth[0][5:], make([]float64, 5)), slices.Concat(make([]float64, 4), fitTruth[1][:12])}
	for _, alpha := range []float64{2, 1.5} {
		from := func(start [][]float64, published bool) *acsc.FitResult {
			return fitted(t, trials, func(s *acsc.FitSettings) {
				s.Start, s.Alpha, s.NoiseScale, s.Published = start, alpha, 0.1, published
				s.Solver, s.EStep, s.Iterations, s.Updates = acsc.SolverWorkset, acsc.EStepExact, 40, 1
			})
		}
		fit, best := from(offCentre, false), from(fitTruth, false)
		if got, want := fitObjective(fit), fitObjective(best); got > 1.001*want {
			t.Errorf("α = %g: the objective is %g, but %g from the true atoms", alpha, got, want)
		}
		for i, p := range fit.Trace[1:] {
			if p.Update != i+1 || p.Objective > fit.Trace[i].Objective*(1+1e-4) {
				t.Errorf("α = %g: %+v follows %+v", alpha, p, fit.Trace[i])
			}
		}
		if plain := sim.Recovery(fitTruth, from(offCentre, true).Atoms); plain > sim.Recovery(fitTruth, fit.Atoms)-0.02 {
			t.Errorf("α = %g: the published algorithm recovers %.3f, so this start shows nothing", alpha, plain)
		}
	}
}
