package trial

import (
	"sort"

	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

// holes yields the masked spans, joined where they overlap and cut where a row ends.
func (t *loadedTrial) holes(yield func(Span) bool) {
	masked := t.trial.Masked
	for len(masked) > 0 {
		hole := masked[0]
		for ; len(masked) > 0 && masked[0].Start <= hole.Stop; masked = masked[1:] {
			hole.Stop = max(hole.Stop, masked[0].Stop)
		}
		for hole.size() > 0 {
			stop := min(hole.Stop, (hole.Start/t.samples+1)*t.samples)
			if !yield(Span{hole.Start, stop}) {
				return
			}
			hole.Start = stop
		}
	}
}

// bridgeHoles fills the holes without a step, which whitening would turn into a spike. The signal fades into a
// hole over ramp samples from both sides, so that a short one, such as a clipped peak, is crossed by a line.
func (t *loadedTrial) bridgeHoles(ramp int) {
	t.gaps = t.gaps[:0]
	for hole := range t.holes {
		var before, after float64
		if hole.Start%t.samples > 0 {
			before = t.signal[hole.Start-1]
		}
		if hole.Stop%t.samples > 0 {
			after = t.signal[hole.Stop]
		}
		values, reach := t.signal[hole.Start:hole.Stop], min(hole.size(), ramp)
		clear(values)
		for i := range reach {
			share := 1 - float64(i+1)/float64(reach+1)
			values[i] += share * before
			values[len(values)-1-i] += share * after
		}
		if hole.size() > ramp {
			t.gaps = append(t.gaps, hole)
		}
	}
	t.findBlackouts()
}

func (t *loadedTrial) findBlackouts() {
	t.blackouts = t.blackouts[:0]
	if len(t.gaps) < t.channels {
		return
	}
	t.missing = buffer.Zeroed(t.missing, t.samples+1)
	for _, gap := range t.gaps {
		t.missing[gap.Start%t.samples]++
		t.missing[gap.Start%t.samples+gap.size()]--
	}
	count := 0
	for i, change := range t.missing {
		if count == t.channels && change != 0 {
			t.blackouts[len(t.blackouts)-1].Stop = i
		}
		count += change
		if count == t.channels && change != 0 {
			t.blackouts = append(t.blackouts, Span{i, i})
		}
	}
}

// whole reports whether some channel has signal at each time from start to stop.
func (t *loadedTrial) whole(start, stop int) bool { return clearOf(t.blackouts, start, stop) }

// seen is whole for one sample of the whitened signal.
func (t *loadedTrial) seen(sample int) bool { return t.whole(sample-t.pad, sample-t.pad+1) }

// isSnippet reports that no stretch of signal is longer than two atoms, so that none shows the background without an event.
func (t *loadedTrial) isSnippet(length int) bool {
	start := 0
	for _, blackout := range t.blackouts {
		if blackout.Start-start > 2*length {
			return false
		}
		start = blackout.Stop
	}
	return t.samples-start <= 2*length
}

// missingChannels returns those with a gap that reaches the whitened signal from start to stop. They last until the next call.
func (t *loadedTrial) missingChannels(start, stop int) []int {
	t.missing = t.missing[:0]
	for c := 0; c < t.channels && len(t.gaps) > 0; c++ {
		if !clearOf(t.gaps, c*t.samples+max(start-2*t.pad, 0), c*t.samples+min(stop, t.samples)) {
			t.missing = append(t.missing, c)
		}
	}
	return t.missing
}

// blackOut zeroes values, which follow the whitened signal, where no channel has any.
func (t *loadedTrial) blackOut(values []float64) {
	for _, blackout := range t.blackouts {
		for c := range t.channels {
			clear(shape.Row(values, t.channels, c)[t.pad+blackout.Start : t.pad+blackout.Stop])
		}
	}
}

// intoSignal moves a peak that lies just inside a blackout to the nearest sample of signal. An event on the first
// or last sample of a recording is only half seen, and its timing is less sure.
func (t *loadedTrial) intoSignal(peak, reach int) int {
	for _, hole := range t.blackouts {
		switch {
		case !hole.holds(peak):
		case peak-hole.Start < reach && hole.Start > 0:
			return hole.Start - 1
		case hole.Stop-peak <= reach && hole.Stop < t.samples:
			return hole.Stop
		}
	}
	return peak
}

// absentChannels counts those that have no signal at all in a span of time.
func (t *loadedTrial) absentChannels(span Span) (count int) {
	for _, gap := range t.gaps {
		if start := gap.Start % t.samples; start <= span.Start && start+gap.size() >= span.Stop {
			count++
		}
	}
	return count
}

// clearOf reports whether none of some ordered spans has a sample from start to stop.
func clearOf(spans []Span, start, stop int) bool {
	first := sort.Search(len(spans), func(i int) bool { return spans[i].Stop > start })
	return first == len(spans) || spans[first].Start >= stop
}
