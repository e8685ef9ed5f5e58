package acsc

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/model"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

// backgroundTrials leave an error of a few percent in the background's spectrum.
const backgroundTrials = 32

// Learn returns a model of the waveforms that recur in trials. It measures the background, and starts from the given
// atoms, if any. Then each pass over the trials refines the atoms, adds some for what recurs among the windows that
// they miss, and splits those whose events fall in two modes. Where nothing recurs the model has no atoms, which is no error.
// A few hundred trials are enough: the time taken grows with their number, and with the number of atoms.
func Learn(ctx context.Context, s Settings, trials []Trial, start []Atom) (*Model, error) {
	l, err := newLearner(s, trials)
	if err != nil {
		return nil, err
	}
	return newModel(l.learn(ctx, start))
}

func (l *learner) learn(ctx context.Context, start []Atom) (best *model.Model, err error) {
	for restart := range l.settings.Restarts {
		rng := rand.New(rand.NewPCG(l.settings.Seed, uint64(restart)))
		m, err := l.start(ctx, l.firstAtoms(start, rng))
		if err != nil {
			return nil, err
		}
		if restart == 0 {
			rng = nil // the first start sees every window
		}
		if err := m.Grow(l.pass(ctx), rng); err != nil {
			return nil, err
		}
		if best == nil || m.TotalScore() > best.TotalScore() {
			best = m
		}
	}
	best.Finish()
	return best, nil
}

// Calibrate returns a dictionary of the given atoms, scaled to unit norm, with the whitening that suits trials, and
// the λ that Settings.Reg asks for. Atoms without a Kind become a rhythm's if they have its frequency.
func Calibrate(ctx context.Context, s Settings, atoms []Atom, trials []Trial) (Dictionary, error) {
	s.Atoms = max(s.MostAtoms(), min(len(atoms), maxAtoms))
	l, err := newLearner(s, trials)
	if err != nil {
		return Dictionary{}, err
	}
	m, err := l.start(ctx, innerAtoms(atoms))
	if err != nil {
		return Dictionary{}, err
	}
	return newDictionary(m.Dictionary()), nil
}

// learner holds what the steps of Learn share.
type learner struct {
	*Coder
	trials []Trial
}

func newLearner(s Settings, trials []Trial) (*learner, error) {
	coder, err := NewCoder(s)
	if err != nil {
		return nil, err
	}
	for i := range trials {
		inner := trials[i].inner(nil)
		if err := inner.Check(coder.settings.Channels); err != nil {
			return nil, fmt.Errorf("trial %d: %w", i, err)
		}
	}
	return &learner{Coder: coder, trials: trials}, nil
}

func (l *learner) firstAtoms(given []Atom, rng *rand.Rand) []dictionary.Atom {
	if s := l.settings; len(given) == 0 && s.FromNoise {
		for k, waveform := range seed.Noise(s.Atoms, s.Channels*s.AtomLength, rng) {
			given = append(given, Atom{ID: k, Waveform: waveform, Channels: s.Channels, Kind: KindTransient})
		}
	}
	return innerAtoms(given)
}

// start returns a model of the given atoms that knows the trials' background.
func (l *learner) start(ctx context.Context, atoms []dictionary.Atom) (*model.Model, error) {
	m, err := model.New(l.settings, dictionary.Dictionary{Atoms: atoms})
	if err != nil {
		return nil, err
	}
	if err := l.learnBackground(ctx, m); err != nil {
		return nil, err
	}
	return m, m.Calibrate(l.pass(ctx), atoms)
}

func (l *learner) learnBackground(ctx context.Context, m *model.Model) error {
	measure := func(w dictionary.Whitening) (background.Estimate, error) { return l.measureBackground(ctx, w) }
	return m.LearnBackground(l.channelGains(), measure)
}

// channelGains is nil for a single channel.
func (l *learner) channelGains() []float64 {
	if l.settings.Channels == 1 {
		return nil
	}
	samples := make([][]float32, len(l.trials))
	for i, t := range l.trials {
		samples[i] = t.Samples
	}
	return trial.ChannelGains(samples, l.settings.Channels)
}

// measureBackground estimates that of all the trials from some that are spread evenly among them.
func (l *learner) measureBackground(ctx context.Context, w dictionary.Whitening) (total background.Estimate, err error) {
	if err := l.prepare(dictionary.Dictionary{Whitening: w}); err != nil {
		return total, err
	}
	count := min(len(l.trials), backgroundTrials)
	estimates := make([]background.Estimate, count)
	err = l.each(ctx, l.trials, count, func(w *worker, i int) error { return w.MeasureBackground(l.book, &w.input, &estimates[i]) })
	for i := range estimates {
		total.Merge(&estimates[i], float64(len(l.trials))/float64(count))
	}
	return total, err
}

func (l *learner) pass(ctx context.Context) model.Pass {
	return func(d dictionary.Dictionary, summary *model.Summary) error {
		return l.run(ctx, d, l.trials, nil, summary)
	}
}
