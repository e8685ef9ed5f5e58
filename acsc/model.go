package acsc

import (
	"context"

	"github.com/acscflow/acscflow/acsc/internal/model"
)

// Model is a dictionary that goes on learning, by online dictionary learning (Mairal et al., 2010): it keeps a fading
// quadratic in each atom, and a fading estimate of the background. Neither grows with the signal, and an update costs
// O(L²) for each atom and channel. It is not safe for concurrent use.
type Model struct{ inner model.Model }

// NewModel returns a model that starts from a dictionary's whitening and its atoms, scaled to unit norm.
// The last atoms are asleep if Settings.Atoms has no room for them.
func NewModel(s Settings, d Dictionary) (*Model, error) {
	resolved, err := s.resolved()
	if err != nil {
		return nil, err
	}
	m, err := model.New(resolved, d.inner())
	for k := 0; k < len(d.Atoms) && err == nil; k++ {
		if atom := d.Atoms[k]; atom.Asleep {
			err = m.AddSleeper(atom.inner(), atom.History)
		}
	}
	for k := 0; k < len(d.Atoms) && err == nil; k++ {
		if atom := d.Atoms[k]; !atom.Asleep {
			m.RestoreHistory(atom.ID, atom.History)
		}
	}
	return newModel(m, err)
}

func newModel(m *model.Model, err error) (*Model, error) {
	if err != nil {
		return nil, err
	}
	return &Model{*m}, nil
}

// Dictionary returns a copy of the present atoms, with their λ and whitening.
func (m *Model) Dictionary() Dictionary {
	d := newDictionary(m.inner.Dictionary())
	for k := range d.Atoms {
		d.Atoms[k].History = m.inner.SavedHistory(k)
	}
	return d
}

// Extend gives a Shared model atoms for the waveforms in one more recording's trials that those it has do not explain.
// It takes no more than twice its share of the room, given how many recordings are left with this one.
func (m *Model) Extend(ctx context.Context, s Settings, trials []Trial, left int) error {
	l, err := newLearner(s, trials)
	if err != nil {
		return err
	}
	if err := l.learnBackground(ctx, &m.inner); err != nil {
		return err
	}
	return m.inner.Extend(l.pass(ctx), max(left, 1))
}

// Due reports whether a summary holds enough to be worth folding.
func (m *Model) Due(s *Summary) bool { return s != nil && m.inner.Due(&s.inner) }

// Fold learns from a summary, which it leaves as it is. The model forgets as much as the summary's seconds
// call for, updates its atoms and its whitening, re-centres, splits and retires atoms, and gives a new one to a
// waveform or a rhythm that has begun to recur. An atom that may have had events keeps its ID: it only sleeps. The summary may come from an earlier dictionary of this model.
func (m *Model) Fold(s *Summary) error {
	if s == nil {
		return nil
	}
	return m.inner.Fold(&s.inner)
}

// MarshalBinary returns the model's state, without its settings. The atoms of a single channel, the whitening and λ
// are kept exactly, and the atoms of a group to within rounding.
func (m *Model) MarshalBinary() ([]byte, error) { return m.inner.MarshalBinary() }

// UnmarshalModel restores what Model.MarshalBinary returned, in this release or an earlier one.
func UnmarshalModel(s Settings, data []byte) (*Model, error) {
	resolved, err := s.resolved()
	if err != nil {
		return nil, err
	}
	return newModel(model.Unmarshal(resolved, data))
}

// MaxModelBytes returns the most bytes that Model.MarshalBinary gives under valid settings.
func MaxModelBytes(s Settings) int {
	resolved, _ := s.resolved()
	return model.MaxBytes(resolved)
}

// Summary is what coded trials say about the atoms, in a size that does not grow with their number.
// Coder.Code adds to it, with one dictionary or with successive ones, and Model.Fold learns from it.
// The zero value is empty.
type Summary struct{ inner model.Summary }

// Seconds is the recording time that the summary stands for.
func (s *Summary) Seconds() float64 { return s.inner.Seconds }

// Reset empties the summary.
func (s *Summary) Reset() { *s = Summary{} }
