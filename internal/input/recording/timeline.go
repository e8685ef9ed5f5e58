package recording

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// ErrShrunk reports a growing file that lost samples.
var ErrShrunk = errors.New("became shorter while it was being read: it was replaced or cut, so start again")

// Unbroken returns the spans of n samples without a gap.
func Unbroken(n int64) []Span {
	if n <= 0 {
		return nil
	}
	return []Span{{0, n}}
}

// Timeline builds spans from the stored runs of samples, in order.
type Timeline struct {
	Spans []Span
	Early int // sweeps that were to start before the one before them ended

	next   int64   // number of the next sample
	phase  float64 // how far the last span truly lies off the sample grid
	broken bool
}

// Seek says that the next sample lies at the given time, counted in samples. More than half a
// sample late opens a gap. Early is ignored, since numbers never run backwards.
func (t *Timeline) Seek(at float64) error {
	if !(at < MaxSamples) {
		return fmt.Errorf("places a sample at number %g, and the limit is %d: check its time stamps", at, int64(MaxSamples))
	}
	if at-t.phase-float64(t.next) > 0.5 {
		t.next = max(int64(math.Round(at)), t.next+1)
		t.phase = at - float64(t.next)
		t.broken = true
	}
	return nil
}

// Skip opens a gap of n samples.
func (t *Timeline) Skip(n float64) error {
	t.phase = 0
	return t.Seek(float64(t.next) + n)
}

// CloseLastGap joins the last span to the one before it.
func (t *Timeline) CloseLastGap() {
	last := t.Spans[len(t.Spans)-1]
	t.Spans = t.Spans[:len(t.Spans)-1]
	t.Spans[len(t.Spans)-1].Stop += last.Stop - last.Start
	t.next, t.phase = t.Spans[len(t.Spans)-1].Stop, 0
}

// Break starts a new span without skipping numbers.
func (t *Timeline) Break() { t.broken = true }

// Sweep adds an epoch at a time of its own, counted in samples. Its spans count from its start.
func (t *Timeline) Sweep(at float64, spans []Span) error {
	if at < float64(t.next)-1 {
		t.Early++
	}
	if err := t.Skip(at - float64(t.next)); err != nil {
		return err
	}
	start := t.next
	for _, s := range spans {
		t.Break()
		if err := cmp.Or(t.Skip(float64(start+s.Start-t.next)), t.Append(s.Stop-s.Start)); err != nil {
			return err
		}
	}
	return nil
}

// Next returns the number that the next sample gets.
func (t *Timeline) Next() int64 { return t.next }

// Append adds n samples.
func (t *Timeline) Append(n int64) error {
	if n <= 0 {
		return nil
	}
	if n > MaxSamples-t.next {
		return fmt.Errorf("runs past the limit of %d samples a channel: check the header", int64(MaxSamples))
	}
	if t.broken || len(t.Spans) == 0 {
		if len(t.Spans) == MaxSpans {
			return fmt.Errorf("has more than %d gaps or epochs, which is the limit: check its time stamps, or split it", MaxSpans)
		}
		t.Spans = append(t.Spans, Span{Start: t.next})
		t.broken = false
	}
	t.next += n
	t.Spans[len(t.Spans)-1].Stop = t.next
	return nil
}
