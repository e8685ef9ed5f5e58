package acsc

import (
	"cmp"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

const (
	// A trial counts for at most energyCap times the median trial, so that one artifact cannot hold the atoms.
	energyCap = 2
	// summaryNovelties is the number of poorly explained windows that a summary keeps.
	summaryNovelties = 8
)

// Summary is what coded trials say about the atoms, in a size that does not grow with their number.
// Coder.Code adds to it, with one dictionary or with successive ones, and Model.Fold learns from it.
// The zero value is empty.
type Summary struct {
	seconds float64
	trials  int
	// ids and uses follow the atoms of fit, which is nil until the first trial.
	ids  []int
	uses []atomUse
	fit  *quad.Quadratic
	// largest holds each trial's largest correlation, and energies its Σz².
	largest, energies robust.Histogram
	novelties         []novelty
}

// Seconds is the recording time that the summary stands for.
func (s *Summary) Seconds() float64 { return s.seconds }

// Reset empties the summary.
func (s *Summary) Reset() { *s = Summary{} }

// add takes in trials that were coded with d.
func (s *Summary) add(d Dictionary, length int, lessons []lesson) {
	s.adopt(d.Atoms, length)
	for i := range lessons {
		l := &lessons[i]
		s.largest.Add(l.largest, l.votes)
		s.energies.Add(l.term.Energy, l.votes)
	}
	// The sum is in units of the typical trial, so that a time when signals were larger does not outweigh the present.
	typical := cmp.Or(d.typicalEnergy, s.energies.Median())
	for i := range lessons {
		l := &lessons[i]
		s.seconds += l.seconds
		s.trials++
		if l.term.Energy > 0 {
			s.fit.Add(&l.term, l.trust*min(energyCap/l.doubtful, 1/typical))
		}
		for k, use := range l.uses {
			s.uses[k].add(use)
		}
		if n, held := l.novelty, len(s.novelties); n.Samples != nil && (held < summaryNovelties || n.missed > s.novelties[held-1].missed) {
			s.novelties = worstExplained(append(s.novelties, n.kept()), summaryNovelties)
		}
	}
}

// worstExplained sorts novelties, and returns at most n.
func worstExplained(novelties []novelty, n int) []novelty {
	slices.SortStableFunc(novelties, func(a, b novelty) int { return cmp.Compare(b.missed, a.missed) })
	return novelties[:min(len(novelties), n)]
}

// adopt restates the summary in terms of the given atoms.
func (s *Summary) adopt(atoms []Atom, length int) {
	if s.fit != nil && s.fit.Length != length {
		s.Reset()
	}
	same := s.fit != nil && len(atoms) == len(s.ids)
	for k, atom := range atoms {
		same = same && atom.ID == s.ids[k] && slices.Equal(atom.Waveform, s.fit.Atom(k))
	}
	if same {
		return
	}
	fit, uses := quad.New(waveformsOf(atoms), length), make([]atomUse, len(atoms))
	if s.fit != nil {
		fit.Merge(s.fit, s.placesAmong(atoms))
	}
	ids := make([]int, len(atoms))
	for k, atom := range atoms {
		ids[k] = atom.ID
		if j := slices.Index(s.ids, atom.ID); j >= 0 {
			uses[k] = s.uses[j]
		}
	}
	s.ids, s.uses, s.fit = ids, uses, fit
}

// placesAmong returns the index among atoms of each of the summary's own, or −1 for one that has since
// been dropped or re-centred: what the summary says about its samples no longer applies.
func (s *Summary) placesAmong(atoms []Atom) []int {
	places := make([]int, len(s.ids))
	for j, id := range s.ids {
		k := indexOfAtom(atoms, id)
		if k >= 0 && !slices.Equal(atoms[k].Waveform, s.fit.Atom(j)) {
			if _, lag := shape.Align(atoms[k].Waveform, s.fit.Atom(j)); lag != 0 {
				k = -1
			}
		}
		places[j] = k
	}
	return places
}
