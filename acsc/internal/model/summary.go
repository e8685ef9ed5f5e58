package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/atoms/modes"
	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

const (
	// The background changes slowly, and is measured on one trial in backgroundStride.
	backgroundStride = 8
	// The events that a summary keeps of an atom, to look for modes in, hold at most keptValues.
	keptValues = 1 << 19
)

// Summary is what coded trials say about the atoms, in a size that does not grow with their number.
// The zero value is empty.
type Summary struct {
	trial.Tally
	// backgrounds counts the trials whose background was measured.
	trials, backgrounds int
	// book coded the latest trials, and atoms follows its atoms.
	book  *trial.Codebook
	atoms []atomSummary
	// largest holds each trial's largest correlation.
	largest    robust.Histogram
	windows    []seed.Window
	background background.Estimate
	// backgroundKnown spares the trials that measurement.
	backgroundKnown bool
	// whitened and mixed are memory for addTransient.
	whitened *quad.Quadratic
	mixed    []float64
}

type atomSummary struct {
	use trial.Use
	fit *quad.Quadratic
	// sighted holds the size, the pause and the portrait of some of its events, end to end.
	sighted []float64
}

// WantsBackground reports whether the background of a trial should be measured, given how many come before it.
func (s *Summary) WantsBackground(before int) bool {
	return !s.backgroundKnown && (s.trials+before)%backgroundStride == 0
}

// Add takes in trials that were coded with a codebook.
func (s *Summary) Add(book *trial.Codebook, trials []trial.Statistics) {
	s.adopt(book)
	for i := range trials {
		t := &trials[i]
		if s.WantsBackground(0) {
			s.backgrounds++
		}
		s.trials++
		s.Tally.Add(t.Tally, 1)
		s.largest.Add(t.Largest, t.Samples)
		s.background.Merge(&t.Background, 1)
		for k := range t.Uses {
			s.atoms[k].use.Add(t.Uses[k], 1)
		}
		s.keep(t.Windows)
		s.keepEvents(t)
	}
	for k := range book.TransientAtoms {
		s.addTransient(k, trials)
	}
	for k := range book.RhythmAtoms {
		s.addCycles(k, trials)
	}
}

// addTransient restates the quadratic in a whitened atom as one in the atom itself, which outlasts a change of the
// whitening. It is scaled so that an event counts once, whatever the size of the spatial matrix.
func (s *Summary) addTransient(k int, trials []trial.Statistics) {
	book, place := s.book, s.book.TransientAtoms[k]
	if !slices.ContainsFunc(trials, func(t trial.Statistics) bool { return t.Uses[place].Events > 0 }) {
		return
	}
	if s.whitened == nil || s.whitened.Length != book.Transients.Len() {
		s.whitened, s.mixed = quad.New([][]float64{nil}, book.Channels, book.Transients.Len()), make([]float64, book.Channels*book.Length)
	}
	whitened, mixed := s.whitened, s.mixed
	clear(whitened.Descent)
	clear(whitened.Diagonals)
	for i := range trials {
		whitened.AddAtom(&trials[i].Term, k, trials[i].Trust)
	}
	shape.Mix(mixed, book.Whitener.Mix, book.Plain.Atom(place))
	whitened.Scale(kernel.Dot(mixed, mixed))
	s.atoms[place].fit.AddFiltered(whitened, book.Whitener.Filter, book.Whitener.Unmix, 1/book.Transients.Gains[k])
}

// addCycles pulls an atom of the rhythm towards its mean cycle.
func (s *Summary) addCycles(k int, trials []trial.Statistics) {
	mass, sum, taper := 0.0, make([]float64, s.book.Channels*s.book.Length), s.book.Rhythm.Taper()
	for i := range trials {
		kernel.Axpy(sum, 1, trials[i].CycleSums[k])
		mass += trials[i].CycleMasses[k]
	}
	for row := range slices.Chunk(sum, s.book.Length) {
		floats.Mul(row, taper)
	}
	if shape.Normalise(sum) {
		s.atoms[s.book.RhythmAtoms[k]].fit.Pull(0, mass, sum)
	}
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

func (s *Summary) keepEvents(t *trial.Statistics) {
	size := s.book.Transients.PortraitSize()
	for i, seen := range t.Sightings {
		own := &s.atoms[seen.Atom]
		if len(own.sighted) >= keptValues {
			continue
		}
		if len(own.sighted)+size+2 > cap(own.sighted) { // append would copy them far more often
			own.sighted = slices.Grow(own.sighted, min(max(3*len(own.sighted), 32*size), keptValues))
		}
		own.sighted = append(append(own.sighted, seen.Size, float64(seen.Pause)), t.Portraits[i*size:][:size]...)
	}
}

// events returns those that the summary keeps of the atom at a place.
func (s *Summary) events(place int) (events []modes.Event) {
	for values := range slices.Chunk(s.atoms[place].sighted, 2+s.book.Transients.PortraitSize()) {
		events = append(events, modes.Event{Size: values[0], Pause: values[1], Difference: values[2:]})
	}
	return events
}

// adopt restates the summary in terms of a codebook's atoms.
func (s *Summary) adopt(book *trial.Codebook) {
	if s.book == book {
		return
	}
	if s.book != nil && (s.book.Length != book.Length || s.book.Channels != book.Channels) {
		*s = Summary{}
	}
	atoms := make([]atomSummary, len(book.Atoms))
	for k, atom := range book.Atoms {
		atoms[k].fit = quad.New([][]float64{atom.Waveform}, book.Channels, book.Length)
		if earlier := s.of(atom.ID); earlier != nil {
			atoms[k].use = earlier.use
			atoms[k].fit.Merge(earlier.alignedWith(atom.Waveform))
			if slices.Equal(atom.Waveform, earlier.fit.Atom(0)) && book.Whitening.Equal(s.book.Whitening) {
				atoms[k].sighted = earlier.sighted
			}
		}
	}
	s.book, s.atoms = book, atoms
}

// of returns what the summary says about the atom with an id, or nil.
func (s *Summary) of(id int) *atomSummary {
	if s.book == nil {
		return nil
	}
	if k := dictionary.IndexOf(s.book.Atoms, id); k >= 0 {
		return &s.atoms[k]
	}
	return nil
}

// alignedWith returns the quadratic as it applies to a later waveform of the atom, which may have been re-centred.
func (a *atomSummary) alignedWith(waveform []float64) *quad.Quadratic {
	if a.fit.Mass(0) == 0 || slices.Equal(waveform, a.fit.Atom(0)) {
		return a.fit
	}
	fit := a.fit.Clone()
	_, lag := shape.Align(waveform, fit.Atom(0), fit.Channels)
	fit.Shift(lag)
	return fit
}
