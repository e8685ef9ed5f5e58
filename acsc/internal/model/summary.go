package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

// The background changes slowly, and is measured on one trial in backgroundStride.
const backgroundStride = 8

// Summary is what coded trials say about the atoms, in a size that does not grow with their number.
// The zero value is empty.
type Summary struct {
	trial.Tally
	// backgrounds counts the trials whose background was measured.
	trials, backgrounds int
	// ids and uses follow the atoms of fit, which is nil until the first trial.
	ids  []int
	uses []trial.Use
	fit  *quad.Quadratic
	// largest holds each trial's largest correlation.
	largest    robust.Histogram
	windows    []seed.Window
	background background.Estimate
	// backgroundKnown spares the trials that measurement.
	backgroundKnown bool
}

// WantsBackground reports whether the background of a trial should be measured, given how many come before it.
func (s *Summary) WantsBackground(before int) bool {
	return !s.backgroundKnown && (s.trials+before)%backgroundStride == 0
}

// Add takes in trials that were coded with a codebook.
func (s *Summary) Add(book *trial.Codebook, trials []trial.Statistics) {
	s.adopt(book)
	transients := book.Transients
	whitened := quad.New(make([][]float64, transients.Count()), book.Channels, transients.Len())
	cycleSums := make([]float64, book.Channels*book.Length)
	for i := range trials {
		t := &trials[i]
		if s.WantsBackground(0) {
			s.backgrounds++
		}
		s.trials++
		s.Tally.Add(t.Tally, 1)
		s.largest.Add(t.Largest, t.Samples)
		s.background.Merge(&t.Background, 1)
		whitened.Add(&t.Term, t.Trust)
		for k, use := range t.Uses {
			s.uses[k].Add(use, 1)
		}
		s.keep(t.Windows)
	}
	s.addTransients(book, whitened)
	for k, place := range book.RhythmAtoms {
		mass, taper := 0.0, book.Rhythm.Taper()
		clear(cycleSums)
		for i := range trials {
			kernel.Axpy(cycleSums, 1, trials[i].CycleSums[k])
			mass += trials[i].CycleMasses[k]
		}
		for row := range slices.Chunk(cycleSums, book.Length) {
			floats.Mul(row, taper)
		}
		if shape.Normalise(cycleSums) {
			s.fit.Pull(place, mass, cycleSums)
		}
	}
}

// addTransients restates a quadratic in the whitened atoms as one in the atoms themselves, which outlasts a change of
// the whitening. It is scaled so that an event counts once, whatever the size of the spatial matrix.
func (s *Summary) addTransients(book *trial.Codebook, whitened *quad.Quadratic) {
	if floats.Norm(whitened.Diagonals, 1) == 0 {
		return
	}
	size, mixed := 0.0, make([]float64, book.Channels*book.Length)
	gains := make([]float64, whitened.Count)
	for k, place := range book.TransientAtoms {
		shape.Mix(mixed, book.Whitener.Mix, book.Plain.Atom(place))
		size += kernel.Dot(mixed, mixed) / float64(whitened.Count)
		gains[k] = 1 / book.Transients.Gains[k]
	}
	whitened.Scale(size)
	s.fit.AddFiltered(whitened, book.TransientAtoms, book.Whitener.Filter, book.Whitener.Unmix, gains)
}

// keep copies the windows that are among the clearest so far.
func (s *Summary) keep(windows []seed.Window) {
	for _, w := range windows {
		if at, _ := slices.BinarySearchFunc(s.windows, w, seed.Clearer); at < 2*seed.KeptWindows {
			w.Samples, w.Pattern = slices.Clone(w.Samples), slices.Clone(w.Pattern)
			s.windows = slices.Insert(s.windows[:min(len(s.windows), 2*seed.KeptWindows-1)], at, w)
		}
	}
}

// adopt restates the summary in terms of a codebook's atoms.
func (s *Summary) adopt(book *trial.Codebook) {
	if s.fit != nil && (s.fit.Length != book.Length || s.fit.Channels != book.Channels) {
		*s = Summary{}
	}
	atoms := book.Atoms
	same := s.fit != nil && len(atoms) == len(s.ids)
	for k, atom := range atoms {
		same = same && atom.ID == s.ids[k] && slices.Equal(atom.Waveform, s.fit.Atom(k))
	}
	if same {
		return
	}
	fit, uses := quad.New(dictionary.Waveforms(atoms), book.Channels, book.Length), make([]trial.Use, len(atoms))
	if s.fit != nil {
		fit.Merge(s.restated(atoms))
	}
	ids := make([]int, len(atoms))
	for k, atom := range atoms {
		ids[k] = atom.ID
		if j := slices.Index(s.ids, atom.ID); j >= 0 {
			uses[k] = s.uses[j]
		}
	}
	s.ids = ids
	s.uses = uses
	s.fit = fit
}

// restated returns the summary's quadratic as it applies to later atoms, which may have been re-centred, and the
// index among them of each of its own, or −1 for one that has been dropped.
func (s *Summary) restated(atoms []dictionary.Atom) (fit *quad.Quadratic, places []int) {
	fit = s.fit.Clone()
	for j, id := range s.ids {
		k := dictionary.IndexOf(atoms, id)
		if k >= 0 && !slices.Equal(atoms[k].Waveform, fit.Atom(j)) {
			_, lag := shape.Align(atoms[k].Waveform, fit.Atom(j), fit.Channels)
			fit.Shift(j, lag)
		}
		places = append(places, k)
	}
	return fit, places
}
