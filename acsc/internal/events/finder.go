package events

import (
	"cmp"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/noise"
	"github.com/acscflow/acscflow/internal/buffer"
)

// Less than LeastSeen of an atom's energy, at the edge of a gap or under a burst, could be the start of anything.
const LeastSeen = 0.1

// Event is one occurrence. Its Value is the least-squares factor on its atom, without the shrinkage that λ causes.
type Event struct {
	workset.Activation
	// Score is the value in standard deviations of the noise.
	Score float64
	// Offset is the distance of the best match from Onset, within ±0.5 samples.
	Offset float64
	// Classify sets the rest. Lead is the atom that found the event, and Rival its score on the best other atom.
	Lead  int
	Rival float64
	// Size is the logarithm of the value over the trial's usual noise, so it is the same at any gain.
	Size float64
}

// Finder turns a trial's activations into events. λ spreads one occurrence over neighbouring samples and similar
// atoms. So, from the strongest activation down, it fits the one atom that best explains each occurrence, and keeps
// it if it passes noise.Bar, with the misfit of the stronger events nearby.
// It costs a few products with an atom for each activation. The zero value is ready.
type Finder struct {
	// Events are in order of onset, and Residual is the signal less all of them.
	Events   []Event
	Residual []float64

	book      *Book
	levels    *Levels
	weights   []float64
	threshold float64
	// placed has an entry for each activation: the event that it led to, with a Value of 0 if none.
	placed  []Event
	claimed []bool
	order   []int
	matches []match
	aligned []float64
}

// Find takes activations in order of onset. Nil weights stand for ones.
func (f *Finder) Find(levels *Levels, threshold float64, signal, weights []float64, z []workset.Activation) {
	f.book = levels.book
	f.levels = levels
	f.weights = weights
	f.threshold = threshold
	f.Residual = append(f.Residual[:0], signal...)
	f.placed = buffer.Resized(f.placed, len(z))
	f.claimed = buffer.Zeroed(f.claimed, len(z))
	for i, a := range z {
		f.placed[i] = Event{Activation: workset.Activation{Onset: a.Onset}}
	}
	for _, i := range f.strongestFirst(len(z), func(i int) float64 { return z[i].Value }) {
		if f.claimed[i] {
			continue
		}
		best := f.bestFit(z, i)
		if f.passes(best, f.placed, i) {
			f.placed[i].Activation = best
			f.book.AddOne(f.Residual, best.Atom, best.Onset, -best.Value)
		}
	}
	f.Events = append(f.Events[:0], f.placed...)
	f.tidy()
	f.Refit()
}

// Clear leaves a trial without events.
func (f *Finder) Clear(signal []float64) {
	f.Events = f.Events[:0]
	f.Residual = append(f.Residual[:0], signal...)
}

func (f *Finder) strongestFirst(n int, value func(int) float64) []int {
	f.order = f.order[:0]
	for i := range n {
		f.order = append(f.order, i)
	}
	slices.SortFunc(f.order, func(i, j int) int { return cmp.Or(cmp.Compare(value(j), value(i)), i-j) })
	return f.order
}

// around returns the range of a list, in order of onset, that may affect its entry i.
func around(n, i, reach int, onset func(int) int) (first, stop int) {
	first, stop = i, i+1
	for first > 0 && onset(i)-onset(first-1) < reach {
		first--
	}
	for stop < n && onset(stop)-onset(i) < reach {
		stop++
	}
	return first, stop
}

// bestFit claims the activations that are one occurrence with z[i], and returns the atom and onset that explain most.
func (f *Finder) bestFit(z []workset.Activation, i int) workset.Activation {
	best, most := z[i], math.Inf(-1)
	try := func(k, onset int) bool {
		if onset < 0 || onset >= f.book.Onsets(f.Residual) {
			return false
		}
		value, energy := f.fit(k, onset)
		better := value*math.Sqrt(energy) > most
		if better {
			best, most = workset.Activation{Atom: k, Onset: onset, Value: value}, value*math.Sqrt(energy)
		}
		return better
	}
	first, stop := around(len(z), i, f.book.reach(), func(j int) int { return z[j].Onset })
	for j := first; j < stop; j++ {
		if !f.claimed[j] && (j == i || f.book.same(z[j], z[i])) {
			f.claimed[j] = true
			try(z[j].Atom, z[j].Onset)
		}
	}
	// Overlapping trials differ a little in λ, but agree on the best match, and so on whose core holds the event.
	for _, step := range [...]int{1, -1} {
		for range f.book.Step {
			better := try(best.Atom, best.Onset+step)
			if !better {
				break
			}
		}
	}
	return best
}

// fit returns the least-squares factor on atom k in the residual, and the atom's weighted energy.
func (f *Finder) fit(k, onset int) (value, energy float64) {
	energy = 1
	if f.weights != nil {
		energy = f.book.Overlap(f.weights, k, k, 0, onset)
	}
	if !(energy > LeastSeen) {
		return 0, 0
	}
	return f.book.Product(f.Residual, f.weights, k, onset) / energy, energy
}

// noise returns the standard deviation of an activation's value. It grows as the weights leave less of the atom.
func (f *Finder) noise(a workset.Activation) float64 {
	level := f.levels.Noise(a.Atom, a.Onset)
	if f.weights == nil {
		return level
	}
	return max(level, f.levels.Usual(a.Atom)/math.Sqrt(f.book.Overlap(f.weights, a.Atom, a.Atom, 0, a.Onset)))
}

// passes reports whether an occurrence passes the threshold beside the events around others[i].
func (f *Finder) passes(a workset.Activation, others []Event, i int) bool {
	level, misfits := f.noise(a), 0.0
	first, stop := around(len(others), i, f.book.reach(), func(j int) int { return others[j].Onset })
	for j := first; j < stop; j++ {
		other := others[j].Activation
		if j == i || other.Value == 0 {
			continue
		}
		if f.book.same(a, other) && (other.Value >= a.Value || f.book.same(other, a)) {
			return false
		}
		if other.Value > a.Value {
			misfit := f.book.misfit(other.Atom, a.Atom, f.book.Centre(a)-f.book.Centre(other), other.Value, f.threshold*level)
			misfits += misfit * misfit
		}
	}
	return a.Value > noise.Bar(f.threshold, level, misfits)
}

func (f *Finder) tidy() {
	f.Events = slices.DeleteFunc(f.Events, func(e Event) bool { return e.Value <= 0 })
	slices.SortStableFunc(f.Events, func(a, b Event) int { return a.Onset - b.Onset })
}

// Refit fits each value again, for the weaker events that were found after it, or for a change to Residual.
func (f *Finder) Refit() {
	for i := range f.Events {
		e := &f.Events[i]
		change, _ := f.fit(e.Atom, e.Onset)
		change = max(change, -e.Value)
		f.book.AddOne(f.Residual, e.Atom, e.Onset, -change)
		e.Value += change
	}
	f.tidy()
}

// Review scores the events by the present noise levels, and puts back those that no longer pass.
// It returns how many those were.
func (f *Finder) Review() (rejected int) {
	for _, i := range f.strongestFirst(len(f.Events), func(i int) float64 { return f.Events[i].Value }) {
		e := &f.Events[i]
		// A burst that is shorter than an atom raises no running level, but stays in the residual.
		left := math.Sqrt(f.energyLeft(*e) / float64(f.book.Length*f.book.Channels()))
		e.Score = e.Value / max(f.noise(e.Activation), left)
		if e.Score < f.threshold || !f.passes(e.Activation, f.Events, i) {
			f.book.AddOne(f.Residual, e.Atom, e.Onset, e.Value)
			e.Value = 0
			rejected++
		}
	}
	f.tidy()
	return rejected
}

// Reject puts back the events that are false.
func (f *Finder) Reject(isFalse func(Event) bool) {
	for i, e := range f.Events {
		if isFalse(e) {
			f.book.AddOne(f.Residual, e.Atom, e.Onset, e.Value)
			f.Events[i].Value = 0
		}
	}
	f.tidy()
}

// Fit returns the share of the energy around an event that it explains, from 0 to 1.
func (f *Finder) Fit(e Event) float64 { return e.Value * e.Value / (e.Value*e.Value + f.energyLeft(e)) }

// energyLeft returns the residual's, over an atom's length around an event.
func (f *Finder) energyLeft(e Event) float64 {
	centre, half := f.book.Centre(e.Activation), f.book.Length/2
	return background.Energy(f.Residual, f.book.Channels(), max(centre-half, 0), min(centre+half, len(f.Residual)/f.book.Channels()))
}

// Follows reports whether event i lies within the waveform of a stronger event of another atom.
func (f *Finder) Follows(i int) bool {
	e := f.Events[i]
	first, stop := around(len(f.Events), i, f.book.reach(), func(j int) int { return f.Events[j].Onset })
	return slices.ContainsFunc(f.Events[first:stop], func(other Event) bool {
		return other.Atom != e.Atom && other.Value > e.Value && f.book.within(f.book.Centre(e.Activation)-f.book.Centre(other.Activation))
	})
}
