package acsc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

const (
	// backgroundTrials leave an error of a few percent in the background's spectrum.
	backgroundTrials = 32
	// An atom is judged after settlingPasses updates.
	settlingPasses = 2
)

// Learn returns a model of the waveforms that recur in trials. It measures the background, and starts from the given
// atoms, if any. Then each pass over the trials refines the atoms, and adds one for what recurs among the windows that
// they miss. Where nothing recurs the model has no atoms, which is no error.
// A few hundred trials are enough: the time taken grows with their number, and with the number of atoms.
func Learn(ctx context.Context, s Settings, trials []Trial, start []Atom) (*Model, error) {
	l, err := newLearner(s, trials)
	if err != nil {
		return nil, err
	}
	var best *Model
	for restart := range l.settings.Restarts {
		l.rng = rand.New(rand.NewPCG(l.settings.Seed, uint64(restart)))
		m, err := l.start(ctx, l.firstAtoms(start))
		if err != nil {
			return nil, err
		}
		if err := l.grow(ctx, m, restart > 0); err != nil {
			return nil, err
		}
		if best == nil || m.totalScore() > best.totalScore() {
			best = m
		}
	}
	if len(start) == 0 {
		best.renumber()
	}
	return best, nil
}

// Calibrate returns a dictionary of the given atoms, scaled to unit norm, with the whitening that suits trials, and
// the λ that Settings.Reg asks for. Atoms without a Kind become a rhythm's if they have its frequency.
func Calibrate(ctx context.Context, s Settings, atoms []Atom, trials []Trial) (Dictionary, error) {
	s.Atoms = max(s.Atoms, min(len(atoms), maxAtoms))
	l, err := newLearner(s, trials)
	if err != nil {
		return Dictionary{}, err
	}
	m, err := l.start(ctx, atoms)
	if err != nil {
		return Dictionary{}, err
	}
	return m.Dictionary(), nil
}

// learner holds what the steps of Learn share.
type learner struct {
	*Coder
	trials  []Trial
	summary Summary
	rng     *rand.Rand
}

func newLearner(s Settings, trials []Trial) (*learner, error) {
	coder, err := NewCoder(s)
	if err != nil {
		return nil, err
	}
	for i := range trials {
		if err := trials[i].check(coder.settings.Channels); err != nil {
			return nil, fmt.Errorf("trial %d: %w", i, err)
		}
	}
	return &learner{Coder: coder, trials: trials}, nil
}

func (l *learner) firstAtoms(given []Atom) []Atom {
	if s := l.settings; len(given) == 0 && s.FromNoise {
		for k, waveform := range seed.Noise(s.Atoms, s.Channels*s.AtomLength, l.rng) {
			given = append(given, Atom{ID: k, Waveform: waveform, Channels: s.Channels, Kind: KindTransient})
		}
	}
	return given
}

// start returns a model of the given atoms that knows the trials' background.
func (l *learner) start(ctx context.Context, atoms []Atom) (*Model, error) {
	m, err := newModel(l.settings, Dictionary{Atoms: atoms})
	if err != nil {
		return nil, err
	}
	if err := l.measureBackground(ctx, m); err != nil || len(m.records) == 0 {
		return m, err
	}
	if err := l.pass(ctx, m); err != nil {
		return nil, err
	}
	period, _ := m.rhythmPeriod()
	for k := range m.records {
		if given := atoms[indexOfAtom(atoms, m.records[k].id)]; given.Kind == "" && period > 0 && m.hasPeriod(given.Waveform, period) {
			m.records[k].kind = KindRhythm
		}
	}
	m.choosePeaks(false)
	return m, nil
}

// measureBackground sets the whitening. A group's spectrum depends on its spatial matrix, and that on the filter,
// so they are measured in turn.
func (l *learner) measureBackground(ctx context.Context, m *Model) error {
	rounds := 1
	if l.settings.Channels > 1 {
		rounds = 3
		m.whitening.Spatial = background.Diagonal(channelGains(l.trials, l.settings.Channels))
	}
	count := min(len(l.trials), backgroundTrials)
	for range rounds {
		if err := l.prepare(Dictionary{Whitening: m.whitening}); err != nil {
			return err
		}
		estimates, errs := make([]background.Estimate, count), make([]error, count)
		l.inParallel(ctx, count, func(w *trialCoder, i int) {
			at := i * len(l.trials) / count
			w.book = l.book
			if err := w.load(l.book, &l.trials[at], l.settings.Robust()); err != nil {
				errs[i] = fmt.Errorf("trial %d: %w", at, err)
				return
			}
			w.measureBackground(&estimates[i])
		})
		if err := cmp.Or(ctx.Err(), cmp.Or(errs...)); err != nil {
			return err
		}
		m.background = background.Estimate{}
		for i := range estimates {
			m.background.Merge(&estimates[i], float64(len(l.trials))/float64(count))
		}
		m.updateWhitening()
	}
	return nil
}

// channelGains returns one over the robust level of each channel.
func channelGains(trials []Trial, channels int) []float64 {
	variances := make([]float64, channels)
	var sample robust.Sample
	for c := range variances {
		sample.Reset()
		for i := range trials {
			row := shape.Row(trials[i].Samples, channels, c)
			for at, stride := 0, robust.Stride(len(row)*len(trials), 4*robust.Enough); at < len(row); at += stride {
				if v := float64(row[at]); v != 0 && config.FiniteSize(math.Abs(v)) {
					sample.Add(v)
				}
			}
		}
		variances[c] = sample.SD() * sample.SD()
	}
	return background.Gains(variances)
}

// pass replaces the model's history with what the trials say about its present atoms.
func (l *learner) pass(ctx context.Context, m *Model) error {
	l.summary = Summary{backgroundKnown: true}
	m.choosePeaks(false)
	if err := l.run(ctx, m.Dictionary(), l.trials, nil, &l.summary); err != nil {
		return err
	}
	m.forget(0)
	m.absorb(&l.summary)
	return nil
}

// grow refines and adds atoms until they have settled, and drops those that chance explains. A later start sees a
// random half of the windows. It leaves a history of at most one half-life.
func (l *learner) grow(ctx context.Context, m *Model, later bool) error {
	var tried [][]float64
	born := map[int]int{} // the pass in which each atom came
	for pass, changed := 0, 0; pass <= changed+settlingPasses; pass++ {
		if err := l.pass(ctx, m); err != nil {
			return err
		}
		m.updateAtoms()
		count, nextID := len(m.records), m.nextID
		m.tidy()
		m.dropLeastLikely(func(id int) bool { return pass >= born[id]+settlingPasses })
		if len(m.records) < count {
			changed = max(changed, pass+1-settlingPasses)
		}
		if pass < l.settings.Atoms+2*settlingPasses {
			windows := l.summary.windows
			if later {
				windows = slices.DeleteFunc(windows, func(seed.Window) bool { return l.rng.IntN(2) == 0 })
			}
			// Transients come first, since a train of them looks like a rhythm.
			if added := m.reseed(windows, &tried); !added || pass > 0 {
				m.tendRhythm()
			}
			m.windows = nil
		}
		for id := nextID; id < m.nextID; id++ {
			born[id], changed = pass, pass
		}
		if len(m.records) == 0 && m.nextID == nextID && count == 0 {
			break
		}
	}
	m.choosePeaks(false)
	if len(m.records) == 0 {
		m.lambda = 0
	}
	if l.summary.seconds > m.settings.HalfLife {
		m.forget(m.settings.HalfLife / l.summary.seconds)
		m.background.Scale(m.settings.HalfLife / l.summary.seconds)
	}
	return nil
}

// dropLeastLikely drops the settled atoms that have no events, and the weakest of those that chance explains. Its events
// may then help another: in a short recording, each may have had its own atom.
func (m *Model) dropLeastLikely(settled func(id int) bool) {
	for k, record := range slices.Backward(m.records) {
		if settled(record.id) && record.use.events == 0 {
			m.drop(k)
		}
	}
	weakest := -1
	for k, record := range m.records {
		if settled(record.id) && !m.beatsChance(k) && (weakest < 0 || record.use.scores < m.records[weakest].use.scores) {
			weakest = k
		}
	}
	if weakest >= 0 {
		m.drop(weakest)
	}
}

func (m *Model) totalScore() (total float64) {
	for _, record := range m.records {
		total += record.use.scores
	}
	return total
}

// renumber gives a new model's atoms the ids 0, 1, …, from the most used down.
func (m *Model) renumber() {
	order := make([]int, len(m.records))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(j, k int) int { return cmp.Compare(m.records[k].use.events, m.records[j].use.events) })
	atoms := make([][]float64, len(order))
	records := slices.Clone(m.records)
	for id, k := range order {
		atoms[id], m.records[id] = m.fit.Atom(k), records[k]
		m.records[id].id = id
	}
	m.rebuild(atoms, func(j int) int { return slices.Index(order, j) })
	m.nextID = len(order)
}
