package acsc

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

// The background changes slowly, and is measured on one trial in backgroundStride.
const backgroundStride = 8

// Summary is what coded trials say about the atoms, in a size that does not grow with their number.
// Coder.Code adds to it, with one dictionary or with successive ones, and Model.Fold learns from it.
// The zero value is empty.
type Summary struct {
	tally
	// backgrounds counts the trials whose background was measured.
	trials, backgrounds int
	// ids and uses follow the atoms of fit, which is nil until the first trial.
	ids  []int
	uses []atomUse
	fit  *quad.Quadratic
	// largest holds each trial's largest correlation.
	largest    robust.Histogram
	windows    []seed.Window
	background background.Estimate
	// backgroundKnown spares the trials that measurement.
	backgroundKnown bool
}

// Seconds is the recording time that the summary stands for.
func (s *Summary) Seconds() float64 { return s.seconds }

// Reset empties the summary.
func (s *Summary) Reset() { *s = Summary{} }

// wantsBackground reports whether the background of a trial should be measured, given how many come before it.
func (s *Summary) wantsBackground(before int) bool {
	return !s.backgroundKnown && (s.trials+before)%backgroundStride == 0
}

// add takes in trials that were coded with a codebook.
func (s *Summary) add(book *codebook, trials []trialStatistics) {
	s.adopt(book)
	transients := book.transients
	whitened := quad.New(make([][]float64, transients.Count()), book.channels, transients.Len())
	cycleSums := make([]float64, book.channels*book.length)
	for i := range trials {
		t := &trials[i]
		if s.wantsBackground(0) {
			s.backgrounds++
		}
		s.trials++
		s.tally.add(t.tally, 1)
		s.largest.Add(t.largest, t.samples)
		s.background.Merge(&t.background, 1)
		whitened.Add(&t.term, t.trust)
		for k, use := range t.uses {
			s.uses[k].add(use, 1)
		}
		s.keep(t.windows)
	}
	s.addTransients(book, whitened)
	for k, place := range book.rhythmAtoms {
		mass, taper := 0.0, book.rhythm.Taper(k)
		clear(cycleSums)
		for i := range trials {
			kernel.Axpy(cycleSums, 1, trials[i].cycleSums[k])
			mass += trials[i].cycleMasses[k]
		}
		for row := range slices.Chunk(cycleSums, book.length) {
			floats.Mul(row, taper)
		}
		if shape.Normalise(cycleSums) {
			s.fit.Pull(place, mass, cycleSums)
		}
	}
}

// addTransients restates a quadratic in the whitened atoms as one in the atoms themselves, which outlasts a change of
// the whitening. Its scale is that of one vote for an event, whatever the size of the spatial matrix.
func (s *Summary) addTransients(book *codebook, whitened *quad.Quadratic) {
	if floats.Norm(whitened.Diagonals, 1) == 0 {
		return
	}
	size, mixed := 0.0, make([]float64, book.channels*book.length)
	gains := make([]float64, whitened.Count)
	for k, place := range book.transientAtoms {
		shape.Mix(mixed, book.whitener.Mix, book.plain.Atom(place))
		size += kernel.Dot(mixed, mixed) / float64(whitened.Count)
		gains[k] = 1 / book.transients.Gains[k]
	}
	whitened.Scale(size)
	s.fit.AddFiltered(whitened, book.transientAtoms, book.whitener.Filter, book.whitener.Unmix, gains)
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
func (s *Summary) adopt(book *codebook) {
	if s.fit != nil && (s.fit.Length != book.length || s.fit.Channels != book.channels) {
		s.Reset()
	}
	atoms := book.Atoms
	same := s.fit != nil && len(atoms) == len(s.ids)
	for k, atom := range atoms {
		same = same && atom.ID == s.ids[k] && slices.Equal(atom.Waveform, s.fit.Atom(k))
	}
	if same {
		return
	}
	fit, uses := quad.New(waveformsOf(atoms), book.channels, book.length), make([]atomUse, len(atoms))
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
	s.ids, s.uses, s.fit = ids, uses, fit
}

// restated returns the summary's quadratic as it applies to later atoms, which may have been re-centred, and the
// index among them of each of its own, or −1 for one that has been dropped.
func (s *Summary) restated(atoms []Atom) (fit *quad.Quadratic, places []int) {
	fit = s.fit.Clone()
	for j, id := range s.ids {
		k := indexOfAtom(atoms, id)
		if k >= 0 && !slices.Equal(atoms[k].Waveform, fit.Atom(j)) {
			_, lag := shape.Align(atoms[k].Waveform, fit.Atom(j), fit.Channels)
			fit.Shift(j, lag)
		}
		places = append(places, k)
	}
	return fit, places
}
