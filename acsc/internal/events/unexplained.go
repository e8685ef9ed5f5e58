package events

import (
	"cmp"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
)

// An event is of another shape once it leaves ownMisfit times the misfit that any event may.
const ownMisfit = 1.5

// Proposer looks for what the atoms miss: windows that stand out from the residual around them, and from the events'
// misfit. Those that recur become atoms. It costs one pass over the residual. The zero value is ready.
type Proposer struct {
	// Any admits windows that do not stand out. Waveforms that fill the signal, as a pulse does, stand out from nothing.
	Any bool

	peaks seed.Finder
	found []missed
}

// The sorts of window.
const (
	unexplained = iota
	poorlyExplained
	onBadElectrode
	sorts
)

type missed struct {
	centre int
	// excess is the energy above the background, in units of variance, the noise in a correlation.
	excess, variance float64
	// under is the event that explains it poorly, with a Value of 0 if there is none.
	under Event
}

// Search appends up to count windows of each sort, the clearest first. They lie between start and stop of f's residual,
// whose noise has the given correlation time. faulty reports a bad electrode.
// It reuses the memory of windows beyond their length.
func (s *Proposer) Search(windows []seed.Window, f *Finder, b *Book, start, stop, count int, threshold, correlationTime float64, faulty func(sample int) bool) []seed.Window {
	channels := b.Channels()
	s.found = s.found[:0]
	for _, peak := range s.peaks.Peaks(f.Residual, channels, start, stop, b.Length, b.Step) {
		freedom := peak.Samples / correlationTime
		m := missed{centre: peak.Centre, variance: max(peak.Background/freedom, rounding*peak.Energy/freedom)}
		m.excess = (peak.Energy - peak.Usual) / m.variance
		// Half of what would stand out by itself, since a waveform has more than this window, and must still recur.
		bar := threshold * (threshold + math.Sqrt(freedom)) / 2
		// In a run of waveforms, each has the others for its background, so it need only stand out from the usual one.
		bar *= max(peak.Usual, rounding*peak.Energy) / freedom / m.variance
		if s.Any {
			bar = 0
		}
		if m.excess < bar {
			continue
		}
		for _, e := range f.Events {
			distance := b.Centre(e.Activation) - m.centre
			misfit := e.Value * b.fade(distance)
			if max(distance, -distance) < b.traits[e.Atom].duration && e.Value > m.under.Value {
				m.under = e
				misfit *= ownMisfit
			}
			bar += misfit * misfit / m.variance
			if m.under != e && b.within(distance) && e.Value*e.Value > max(m.excess*m.variance, m.under.Value*m.under.Value) {
				bar = math.Inf(1) // a part of that waveform
			}
		}
		if m.excess > bar {
			s.found = append(s.found, m)
		}
	}
	slices.SortStableFunc(s.found, func(a, b missed) int { return cmp.Compare(b.excess, a.excess) })
	var ranks [sorts]int
	for _, m := range s.found {
		poorly, sort := m.under.Value > 0, unexplained
		if faulty(m.centre) {
			sort = onBadElectrode
		} else if poorly {
			sort = poorlyExplained
		}
		if ranks[sort] == count {
			continue
		}
		if poorly {
			b.AddOne(f.Residual, m.under.Atom, m.under.Onset, m.under.Value)
		}
		windows = slices.Grow(windows, 1)
		w := &windows[:len(windows)+1][len(windows)]
		cut := s.peaks.Cut(w, f.Residual, channels, m.centre, b.Length)
		if cut {
			w.Norm /= math.Sqrt(m.variance)
			w.Chance = float64(b.Length) / correlationTime
			w.Missed = !poorly
			w.Rank = ranks[sort]
			windows = windows[:len(windows)+1]
		}
		if poorly {
			b.AddOne(f.Residual, m.under.Atom, m.under.Onset, -m.under.Value)
		}
		ranks[sort]++
	}
	return windows
}
