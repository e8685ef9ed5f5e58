// Package trial codes one trial of a stream with a fixed dictionary. A Coder loads and whitens it, solves for its
// activations, weighs its samples, finds its events, and describes it for the model that learns from it.
// The types of package acsc with the same names document Span, Level, Trial, Event and Code.
package trial

import (
	"errors"
	"fmt"
	"iter"

	"github.com/acscflow/acscflow/acsc/internal/config"
)

// Span is the samples from Start up to, but not including, Stop.
type Span struct{ Start, Stop int }

func (s Span) holds(i int) bool { return i >= s.Start && i < s.Stop }

func (s Span) size() int { return s.Stop - s.Start }

// Trial is a stretch of one channel, or of a group.
type Trial struct {
	Samples  []float32
	Masked   []Span
	Surround []float32
	Core     Span
	Level    Level
	Seconds  float64
}

func (t *Trial) core(channels int) Span {
	if t.Core == (Span{}) {
		return Span{0, len(t.Samples) / channels}
	}
	return t.Core
}

// Check refuses a trial whose description is impossible. Its samples are checked as they are loaded.
func (t *Trial) Check(channels int) error {
	if len(t.Samples)%channels != 0 {
		return fmt.Errorf("its %d samples are not %d rows of one length", len(t.Samples), channels)
	}
	inside := func(s Span) bool { return s.Start >= 0 && s.Start <= s.Stop && s.Stop <= len(t.Samples) }
	if !inside(t.Core) || t.Core.Stop > len(t.Samples)/channels {
		return fmt.Errorf("its core, %d to %d, does not lie within its %d samples", t.Core.Start, t.Core.Stop, len(t.Samples)/channels)
	}
	for i, span := range t.Masked {
		if !inside(span) || i > 0 && span.Start < t.Masked[i-1].Start {
			return fmt.Errorf("its masked span %d to %d is out of order, or not within its %d samples", span.Start, span.Stop, len(t.Samples))
		}
	}
	if !config.FiniteSize(t.Level.Scale) || !config.FiniteSize(t.Level.Noise) || !config.FiniteSize(t.Seconds) {
		return errors.New("its level or its duration is negative or not finite")
	}
	return nil
}

// unmasked yields the runs of samples in the core of a single channel that carry signal.
func (t *Trial) unmasked() iter.Seq[Span] {
	return func(yield func(Span) bool) {
		core := t.core(1)
		start, stop := max(core.Start, 0), min(core.Stop, len(t.Samples))
		for _, hole := range t.Masked {
			if end := min(hole.Start, stop); end > start && !yield(Span{start, end}) {
				return
			}
			start = max(start, hole.Stop)
		}
		if stop > start {
			yield(Span{start, stop})
		}
	}
}

// usable counts the samples in the core that carry signal.
func (t *Trial) usable() int {
	n := 0
	for run := range t.unmasked() {
		n += run.size()
	}
	return n
}
