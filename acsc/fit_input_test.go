package acsc_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

func TestFitNamesBadInput(t *testing.T) {
	good := fitTrials(t).Signals
	with := func(v float64) [][]float64 {
		trials := fitTrials(t).Signals
		trials[2][5] = v
		return trials
	}
	noise, err := sim.NewTrials(sim.TrialSettings{Trials: 3, Length: 400, Atoms: fitTruth, Noise: 100})
	must(t, err)
	for want, c := range map[string]struct {
		trials [][]float64
		change func(*acsc.FitSettings)
	}{
		"no trials":                     {nil, nil},
		"trial 1 is empty":              {[][]float64{good[0], nil}, nil},
		"trial 1 has 50 samples":        {[][]float64{good[0], good[1][:50]}, nil},
		"trial 2, sample 5 is NaN":      {with(math.NaN()), nil},
		"trial 2, sample 5 is -Inf":     {with(math.Inf(-1)), nil},
		"trial 2, sample 5 is 1e+30":    {with(1e30), nil},
		"all zero: check":               {[][]float64{make([]float64, 50)}, nil},
		"longer than a trial":           {good, func(s *acsc.FitSettings) { s.AtomLength = 129 }},
		"lower lambda":                  {good, func(s *acsc.FitSettings) { s.Lambda = 1e300 }},
		"lower reg":                     {good, func(s *acsc.FitSettings) { s.Lambda, s.Reg = 0, 10 }},
		"raise alpha or the noise":      {good, func(s *acsc.FitSettings) { s.NoiseScale = 1e-4 }},
		"stands out from the white":     {noise.Signals, func(s *acsc.FitSettings) { s.Lambda, s.Start = 0, fitTruth }},
		"-1 iterations":                 {good, func(s *acsc.FitSettings) { s.Iterations = -1 }},
		"tolerance is NaN":              {good, func(s *acsc.FitSettings) { s.Tolerance = math.NaN() }},
		"2 GiB":                         {good, func(s *acsc.FitSettings) { s.AtomLength, s.Published = 10_000, true }},
		"given atom 1 has 3 samples":    {good, func(s *acsc.FitSettings) { s.Start = [][]float64{fitTruth[0], {1, 2, 3}} }},
		"given atom 0 holds a value":    {good, func(s *acsc.FitSettings) { s.Start = [][]float64{with(math.NaN())[2][:16], fitTruth[0]} }},
		"given atom 0 has 0 samples, b": {good, func(s *acsc.FitSettings) { s.Start, s.AtomLength = [][]float64{nil, nil}, 0 }},
	} {
		if fit, err := acsc.Fit(t.Context(), fitSettings(c.change), c.trials); fit != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
	for _, a := range []acsc.Activation{{Atom: 2}, {Atom: -1}, {Onset: -1}, {Onset: 5}, {Onset: math.MaxInt}} {
		if _, err := acsc.Reconstruct(fitTruth, [][]acsc.Activation{{a}}, 20); err == nil {
			t.Errorf("Reconstruct accepts %+v", a)
		}
	}
}

func TestFitWarns(t *testing.T) {
	trials := fitTrials(t).Signals
	silent, err := acsc.Transform(t.Context(), fitSettings(func(s *acsc.FitSettings) { s.Lambda = 50 }), fitTruth, trials)
	must(t, err)
	unused := fitted(t, trials, func(s *acsc.FitSettings) {
		s.Lambda, s.Start = 0.5, [][]float64{fitTruth[0], slices.Repeat([]float64{1, -1}, 8)}
	})
	for _, trial := range trials {
		floats.AddConst(1, trial)
	}
	offset := fitted(t, trials[:3], func(s *acsc.FitSettings) { s.Iterations = 1 })
	for want, fit := range map[string]*acsc.FitResult{"lower lambda": silent, "atom 1 has no activation": unused, "high-pass": offset} {
		if !strings.Contains(strings.Join(fit.Warnings, "\n"), want) {
			t.Errorf("warnings %q, want %q", fit.Warnings, want)
		}
	}
}

func TestFitGivesFiniteResultsOnOddData(t *testing.T) {
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 0))
		pick := func(values ...float64) float64 { return values[rng.IntN(len(values))] }
		length, unit := 2+rng.IntN(40), pick(1, 1, 1e-60, 1e60)
		trials := make([][]float64, 1+rng.IntN(4))
		for n := range trials {
			noise, offset, spike := pick(0, 1, 1), pick(0, 0, 1e3), pick(0, 1, 1e12)
			for range length {
				trials[n] = append(trials[n], unit*(offset+noise*rng.NormFloat64()))
			}
			trials[n][rng.IntN(length)] += unit * (1 + spike)
		}
		s := acsc.FitSettings{Iterations: 2, Updates: 1 + rng.IntN(2), Published: rng.IntN(3) == 0, Settings: acsc.Settings{
			Atoms: 1 + rng.IntN(3), AtomLength: 2 + rng.IntN(length-1), Restarts: 2, Seed: seed,
			Alpha: pick(0.05, 1, 1.5, 2), Lambda: pick(0, unit/10, 1), NoiseScale: pick(0, 0, unit, 1), InverseVariance: rng.IntN(2) == 0,
			Solver:     []acsc.Solver{"workset", "workset", "lbfgsb", "fista"}[rng.IntN(4)],
			AtomSolver: []acsc.AtomSolver{"gradient", "dual", "dual-joint"}[rng.IntN(3)],
		}}
		if testing.Short() && (seed > 30 || s.Solver != acsc.SolverWorkset) {
			continue
		}
		fit, err := acsc.Fit(t.Context(), s, trials)
		if errors.Is(err, acsc.ErrNoActivations) {
			continue
		}
		must(t, err)
		values := slices.Concat(slices.Concat(fit.Atoms, fit.Weights, fitResiduals(t, fit, trials))...)
		if sum := floats.Norm(values, 1) + fitObjective(fit); math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Errorf("seed %d: a value is %v with %+v", seed, sum, s)
		}
	}
}
