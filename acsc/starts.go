package acsc

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
)

const (
	// seedWindows is the number of peaks of energy among which recurring waveforms are sought.
	seedWindows = 200
	// Each start gets startPasses over at most startTrials trials.
	startTrials = 48
	startPasses = 5
	// White noise is further from any waveform than a seed is.
	noisePasses = 20
)

// bestStart refines each start on a share of the trials, and returns the one that explains most.
func (l *learner) bestStart(ctx context.Context) (*Model, error) {
	starts, err := l.firstAtoms(ctx)
	if err != nil {
		return nil, err
	}
	some := evenly(l.trials, startTrials)
	models, lambda := make([]*Model, len(starts)), 0.0
	for i, waveforms := range starts {
		atoms := make([]Atom, len(waveforms))
		for k, waveform := range waveforms {
			atoms[k] = Atom{ID: k, Waveform: waveform}
		}
		if models[i], err = l.start(ctx, atoms, some); err != nil {
			return nil, err
		}
		if err := l.leaveNoise(ctx, models[i], some); err != nil {
			return nil, err
		}
		if err := l.refine(ctx, models[i], some, startPasses); err != nil {
			return nil, err
		}
		lambda = max(lambda, models[i].lambda)
	}
	best, most := models[0], 0.0
	for _, m := range models {
		merit, err := l.merit(ctx, Dictionary{Atoms: m.atoms(), Lambda: lambda}, some)
		if err != nil {
			return nil, err
		}
		// The margin keeps rounding from choosing between starts that found the same.
		if merit > most*1.002 {
			best, most = m, merit
		}
	}
	return best, nil
}

// leaveNoise gives atoms of white noise some passes with equal weights. They explain no event yet, so an
// E-step would take every event for an outlier.
func (l *learner) leaveNoise(ctx context.Context, m *Model, trials []Trial) error {
	if l.settings.Init != InitNoise {
		return nil
	}
	plain := l.settings
	plain.Alpha = 2
	coder, err := NewCoder(plain)
	if err != nil {
		return err
	}
	return (&learner{Coder: coder}).refine(ctx, m, trials, noisePasses)
}

// firstAtoms returns the waveforms of each start.
func (l *learner) firstAtoms(ctx context.Context) ([][][]float64, error) {
	s := l.settings
	rng := rand.New(rand.NewPCG(s.Seed, 0))
	starts := make([][][]float64, s.Restarts)
	if s.Init == InitNoise {
		for i := range starts {
			starts[i] = seed.Noise(s.Atoms, s.AtomLength, rng)
		}
		return starts, nil
	}
	windows, err := l.strongestWindows(ctx)
	if err != nil {
		return nil, err
	}
	table := seed.NewTable(windows, s.AtomLength)
	starts[0] = table.Choose(s.Atoms, nil)
	for i := 1; i < len(starts); i++ {
		starts[i] = table.Choose(s.Atoms, rng)
	}
	return starts, nil
}

// strongestWindows takes about as many windows from each trial, so that a noisy stretch cannot supply them all.
func (l *learner) strongestWindows(ctx context.Context) ([]seed.Window, error) {
	var windows []seed.Window
	length, each := l.settings.AtomLength, seedWindows/max(len(l.trials), 1)+1
	err := l.eachLoaded(ctx, l.trials, func(w *trialCoder, _ int) {
		core := w.trial.core()
		peaks := w.finder.Peaks(w.signal, core.Start, core.Stop, length)
		peaks = slices.DeleteFunc(peaks, func(p seed.Peak) bool { return w.inWake(p.Centre, math.Sqrt(p.Energy)) })
		slices.SortStableFunc(peaks, func(a, b seed.Peak) int { return cmp.Compare(b.Energy, a.Energy) })
		for _, peak := range peaks[:min(each, len(peaks))] {
			if window, ok := seed.Cut(w.signal, peak.Centre, length); ok {
				windows = append(windows, window)
			}
		}
	})
	slices.SortStableFunc(windows, func(a, b seed.Window) int { return cmp.Compare(b.Norm, a.Norm) })
	return windows[:min(len(windows), seedWindows)], err
}

// merit measures how much of the trials a dictionary explains. The root keeps a few large artifacts from deciding.
func (l *learner) merit(ctx context.Context, d Dictionary, trials []Trial) (float64, error) {
	l.summary.Reset()
	if err := l.run(ctx, d, trials, nil, &l.summary); err != nil {
		return 0, err
	}
	merit := 0.0
	for i := range trials {
		merit += l.lessons[i].trust * math.Sqrt(l.lessons[i].gain)
	}
	return merit, nil
}

// evenly returns at most n of the trials, evenly spaced.
func evenly(trials []Trial, n int) []Trial {
	if len(trials) <= n {
		return trials
	}
	some := make([]Trial, n)
	for i := range some {
		some[i] = trials[i*len(trials)/n]
	}
	return some
}
