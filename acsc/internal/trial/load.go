package trial

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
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
	t.trial = trial
	t.channels, t.samples = book.Channels, len(trial.Samples)/book.Channels
	t.core = trial.core(t.channels)
	t.pad = book.Whitener.Reach()
	t.signal = buffer.Resized(t.signal, len(trial.Samples))
	kernel.Widen(t.signal, 1, trial.Samples)
	t.bridgeHoles(book.Transients.Step)
	if !config.FiniteSize(kernel.Dot(t.signal, t.signal)) {
		at := slices.IndexFunc(t.signal, func(v float64) bool { return !config.FiniteSize(math.Abs(v)) })
		return fmt.Errorf("sample %d is not finite: mask it", at)
	}
	t.impulses = t.impulses[:0]
	if robustly && t.channels == 1 && !book.sharp && !book.KeepImpulses { // in a group, the other channels give a better bridge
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

// robustSD returns the standard deviation of values, which follow the whitened signal, where that is seen.
func (t *loadedTrial) robustSD(values []float64) float64 {
	t.sample.Reset()
	samples := len(values) / t.channels
	// All channels are sampled at the same times, so their order does not matter.
	for i, stride := 0, robust.Stride(samples, robust.Enough); i < samples; i += stride {
		for at := i; at < len(values) && t.seen(i); at += samples {
			t.sample.Add(values[at])
		}
	}
	return t.sample.SD()
}
