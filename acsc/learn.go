package acsc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/robust"
)

// finalPasses is the number of passes over all the trials that the best start gets.
const finalPasses = 4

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
		m, err = l.start(ctx, start, trials)
	} else {
		m, err = l.bestStart(ctx)
	}
	if err != nil {
		return nil, err
	}
	if err := l.finish(ctx, m); err != nil {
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
		largest.Add(w.largest, w.votes())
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

func (l *learner) start(ctx context.Context, atoms []Atom, trials []Trial) (*Model, error) {
	d, err := l.calibrate(ctx, atoms, trials)
	if err != nil {
		return nil, err
	}
	return NewModel(l.settings, d)
}

// refine alternates between coding the trials and updating the atoms.
func (l *learner) refine(ctx context.Context, m *Model, trials []Trial, passes int) error {
	for range passes {
		if err := l.pass(ctx, m, trials); err != nil {
			return err
		}
		m.updateAtoms()
		m.tidy()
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

// finish refines a model on all the trials, gives free atoms to what the start missed, and drops those that
// chance explains. It leaves a history of at most one half-life.
func (l *learner) finish(ctx context.Context, m *Model) error {
	for pass := range finalPasses {
		if err := l.refine(ctx, m, l.trials, 1); err != nil {
			return err
		}
		if pass < finalPasses/2 && len(m.records) < m.settings.Atoms {
			m.reseed(l.novelties())
			m.novelties = nil
		}
	}
	for again := true; again && len(m.records) > 0; again = m.dropLeastLikely() {
		if err := l.pass(ctx, m, l.trials); err != nil {
			return err
		}
		m.updateAtoms()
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

// dropLeastLikely drops the atoms without events, and the weakest of those that chance explains. It reports
// whether events are left for the others to take over: in a short recording, each may have had its own atom.
func (m *Model) dropLeastLikely() bool {
	for k := len(m.records) - 1; k >= 0; k-- {
		if m.records[k].use.events == 0 {
			m.drop(k)
		}
	}
	weakest := -1
	for k, record := range m.records {
		if !record.use.beatsChance(m.fit.Length) && (weakest < 0 || record.use.clarity < m.records[weakest].use.clarity) {
			weakest = k
		}
	}
	if weakest >= 0 {
		m.drop(weakest)
	}
	return weakest >= 0
}

// novelties returns the windows that the last pass over all trials explained worst.
func (l *learner) novelties() []novelty {
	var found []novelty
	for i := range l.trials {
		if n := l.lessons[i].novelty; n.Samples != nil {
			found = append(found, n.kept())
		}
	}
	return worstExplained(found, modelNovelties)
}

// renumber gives a new model's atoms the ids 0, 1, …, from the most used down.
func (m *Model) renumber() {
	order := make([]int, len(m.records))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(j, k int) int { return cmp.Compare(m.fit.Mass(k), m.fit.Mass(j)) })
	atoms := make([][]float64, len(order))
	records := slices.Clone(m.records)
	for id, k := range order {
		atoms[id], m.records[id] = m.fit.Atom(k), records[k]
		m.records[id].id = id
	}
	m.rebuild(atoms, func(j int) int { return slices.Index(order, j) })
	m.nextID = len(order)
}
