package acsc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/seed"
)

const (
	// seedWindows is the number of peaks of energy among which recurring waveforms are sought.
	seedWindows = 200
	// Each start gets startPasses over at most startTrials trials; the best gets finalPasses over all.
	startTrials = 48
	startPasses = 5
	finalPasses = 4
	// White noise is further from any waveform than a seed is.
	noisePasses = 25
)

// Learn returns a model of the waveforms that recur in trials. It starts from the given atoms or, if there
// are none, compares several starts of its own. Where nothing recurs the model has no atoms, which is no error.
// A few hundred trials are enough: the time taken grows with their number.
func Learn(ctx context.Context, s Settings, trials []Trial, start []Atom) (*Model, error) {
	coder, err := NewCoder(s)
	if err != nil {
		return nil, err
	}
	l := learner{Coder: coder, trials: trials}
	var m *Model
	if len(start) > 0 {
		m, err = l.start(ctx, start)
	} else {
		m, err = l.bestStart(ctx)
	}
	if err != nil {
		return nil, err
	}
	if err := l.refine(ctx, m, trials, finalPasses); err != nil {
		return nil, err
	}
	if err := l.conclude(ctx, m); err != nil {
		return nil, err
	}
	if len(start) == 0 {
		m.renumber()
	}
	return m, nil
}

// Calibrate returns a dictionary of the given atoms, scaled to unit norm, with the λ that suits trials.
func Calibrate(ctx context.Context, s Settings, atoms []Atom, trials []Trial) (Dictionary, error) {
	coder, err := NewCoder(s)
	if err != nil {
		return Dictionary{}, err
	}
	return coder.calibrate(ctx, atoms, trials)
}

func (c *Coder) calibrate(ctx context.Context, atoms []Atom, trials []Trial) (Dictionary, error) {
	if err := (Dictionary{Atoms: atoms}).check(c.settings.AtomLength); err != nil {
		return Dictionary{}, err
	}
	d := Dictionary{Atoms: unitAtoms(atoms)}
	if err := c.prepare(d); err != nil {
		return Dictionary{}, err
	}
	var largest robust.Histogram
	err := c.eachLoaded(ctx, trials, func(w *trialCoder, _ int) {
		w.book = c.book
		w.correlate()
		largest.Add(w.largest, float64(w.trial.usable()))
	})
	d.Lambda = min(c.settings.Reg*largest.Median(), math.MaxFloat32)
	return d, err
}

// eachLoaded loads the trials in turn.
func (c *Coder) eachLoaded(ctx context.Context, trials []Trial, visit func(*trialCoder, int)) error {
	w := newTrialCoder(c.settings, c.weigher)
	for i := range trials {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := w.load(&trials[i]); err != nil {
			return fmt.Errorf("trial %d: %w", i, err)
		}
		visit(w, i)
	}
	return nil
}

// learner holds what the steps of Learn share.
type learner struct {
	*Coder
	trials  []Trial
	summary Summary
}

func (l *learner) start(ctx context.Context, atoms []Atom) (*Model, error) {
	d, err := l.calibrate(ctx, atoms, l.trials)
	if err != nil {
		return nil, err
	}
	return NewModel(l.settings, d)
}

// bestStart refines each start on a share of the trials, and returns the one that explains most.
func (l *learner) bestStart(ctx context.Context) (*Model, error) {
	starts, err := l.firstAtoms(ctx)
	if err != nil {
		return nil, err
	}
	passes := startPasses
	if l.settings.Init == InitNoise {
		passes = noisePasses
	}
	some := evenly(l.trials, startTrials)
	models, lambda := make([]*Model, len(starts)), 0.0
	for i, waveforms := range starts {
		atoms := make([]Atom, len(waveforms))
		for k, waveform := range waveforms {
			atoms[k] = Atom{ID: k, Waveform: waveform}
		}
		if models[i], err = l.start(ctx, atoms); err != nil {
			return nil, err
		}
		if err := l.refine(ctx, models[i], some, passes); err != nil {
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

// refine alternates between coding the trials and updating the atoms.
func (l *learner) refine(ctx context.Context, m *Model, trials []Trial, passes int) error {
	for range passes {
		if err := l.pass(ctx, m, trials); err != nil {
			return err
		}
		m.updateAtoms()
		m.recentre()
		m.mergeTwins()
	}
	return nil
}

// pass replaces the model's history with what the trials say about its present atoms.
func (l *learner) pass(ctx context.Context, m *Model, trials []Trial) error {
	l.summary.Reset()
	if err := l.run(ctx, Dictionary{Atoms: m.atoms(), Lambda: m.lambda}, trials, nil, &l.summary); err != nil {
		return err
	}
	m.forget(0)
	m.absorb(&l.summary)
	return nil
}

// merit measures how much of the trials a dictionary explains. The root keeps a few large artifacts from deciding.
func (l *learner) merit(ctx context.Context, d Dictionary, trials []Trial) (float64, error) {
	l.summary.Reset()
	if err := l.run(ctx, d, trials, nil, &l.summary); err != nil {
		return 0, err
	}
	merit := 0.0
	for i := range trials {
		merit += math.Sqrt(l.lessons[i].gain)
	}
	return merit, nil
}

// conclude drops the atoms that chance explains, and leaves the model a history of at most one half-life.
func (l *learner) conclude(ctx context.Context, m *Model) error {
	if err := l.pass(ctx, m, l.trials); err != nil {
		return err
	}
	m.updateAtoms()
	for k, use := range slices.Backward(l.summary.uses) {
		if !use.beatsChance(m.fit.Length) {
			m.drop(k)
		}
	}
	if len(m.records) == 0 {
		m.forget(0)
		m.lambda = 0
	}
	if l.summary.seconds > m.settings.HalfLife {
		m.forget(m.settings.HalfLife / l.summary.seconds)
	}
	return nil
}

// renumber gives a new model's atoms the ids 0, 1, …, from the most used down.
func (m *Model) renumber() {
	order := make([]int, len(m.records))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(j, k int) int { return cmp.Compare(m.fit.Mass(k), m.fit.Mass(j)) })
	atoms := make([][]float64, len(order))
	for id, k := range order {
		atoms[id], m.records[id] = m.fit.Atom(k), atomRecord{id: id}
	}
	m.rebuild(atoms, func(j int) int { return slices.Index(order, j) })
	m.nextID = len(order)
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
