package trial

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/buffer"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

// loadedTrial is a trial made ready for coding. Its values are in units of its own RMS.
type loadedTrial struct {
	trial             *Trial
	channels, samples int
	core              Span
	// unit is that RMS in the signal's unit, and scale the channel's Level.Scale.
	unit, scale float64
	// signal has its holes bridged, and mixed is that after spatial whitening. whitened is after the filter too,
	// which makes each row longer by pad at both ends, so that an onset is the same in both.
	signal, mixed, whitened []float64
	pad                     int
	// gaps lists the holes that are too long to bridge, by index in signal, and blackouts the times at which all
	// channels have one.
	gaps, blackouts []Span
	// impulses were taken out of signal. Their excess is in the channel's unit.
	impulses []impulse

	scratch background.Scratch
	sample  robust.Sample
	missing []int
}

// load checks a trial and whitens it, without its impulses if it is to be coded robustly.
func (t *loadedTrial) load(book *Codebook, trial *Trial, robustly bool) error {
	if err := trial.Check(book.Channels); err != nil {
		return err
	}
	t.trial, t.channels, t.samples = trial, book.Channels, len(trial.Samples)/book.Channels
	t.core, t.pad = trial.core(t.channels), book.Whitener.Reach()
	t.signal = buffer.Resized(t.signal, len(trial.Samples))
	kernel.Widen(t.signal, 1, trial.Samples)
	t.bridgeHoles(book.Transients.Step)
	if !config.FiniteSize(kernel.Dot(t.signal, t.signal)) {
		at := slices.IndexFunc(t.signal, func(v float64) bool { return !config.FiniteSize(math.Abs(v)) })
		return fmt.Errorf("sample %d is not finite: mask it", at)
	}
	t.impulses = t.impulses[:0]
	if robustly && t.channels == 1 { // in a group, the other channels give a better bridge
		t.bridgeImpulses()
	}
	t.mixed = buffer.Resized(t.mixed, len(t.signal))
	shape.Mix(t.mixed, book.Whitener.Mix, t.signal)
	t.unit = max(shape.Norm(t.mixed)/math.Sqrt(float64(max(len(t.mixed), 1))), 1e-100)
	floats.Scale(1/t.unit, t.signal)
	floats.Scale(1/t.unit, t.mixed)
	t.whitened = book.Whitener.Filtered(t.whitened, t.mixed, &t.scratch)
	t.scale = 1
	if t.channels == 1 {
		t.scale = trial.Level.Scale
	}
	if t.scale == 0 {
		t.scale = cmp.Or(MeasureLevel(trial, &t.sample).Scale, 1)
	}
	return nil
}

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

// clearOf reports whether none of some ordered spans has a sample from start to stop.
func clearOf(spans []Span, start, stop int) bool {
	first := sort.Search(len(spans), func(i int) bool { return spans[i].Stop > start })
	return first == len(spans) || spans[first].Start >= stop
}

// whole reports whether some channel has signal at each time from start to stop.
func (t *loadedTrial) whole(start, stop int) bool { return clearOf(t.blackouts, start, stop) }

// seen is whole for one sample of the whitened signal.
func (t *loadedTrial) seen(sample int) bool { return t.whole(sample-t.pad, sample-t.pad+1) }

// showsBackground reports whether there is a stretch of signal longer than an atom. Snippets around spikes have none.
func (t *loadedTrial) showsBackground(length int) bool {
	start := 0
	for _, blackout := range t.blackouts {
		if blackout.Start-start > length {
			return true
		}
		start = blackout.Stop
	}
	return t.samples-start > length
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

// robustSD returns the standard deviation of values, which follow the whitened signal, where that is seen.
func (t *loadedTrial) robustSD(values []float64) float64 {
	t.sample.Reset()
	for i, stride := 0, robust.Stride(len(values), robust.Enough); i < len(values); i += stride {
		if len(t.blackouts) == 0 || t.seen(i%(len(values)/t.channels)) {
			t.sample.Add(values[i])
		}
	}
	return t.sample.SD()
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
