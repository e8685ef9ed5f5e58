package events

import (
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

// A portrait says how one event differs from its whitened atom, once it is aligned to a fraction of a sample and scaled to
// size 1. Its first Length values are the difference in time, along the atom's spatial pattern. In a group, a value for
// each channel follows: the difference in place, along the atom's waveform.

// PortraitSize is the number of values in a portrait.
func (b *Book) PortraitSize() int {
	if b.Channels() == 1 {
		return b.Length
	}
	return b.Length + b.Channels()
}

// AppendPortrait appends that of an event.
func (f *Finder) AppendPortrait(dst []float64, e Event) []float64 {
	b, pad := f.book, (f.book.Len()-f.book.Length)/2
	// A cubic through four samples, of the event and then of the atom, gives the event at the offset.
	u, first := e.Offset, -1
	if u < 0 {
		u, first = u+1, -2
	}
	taps := [4]float64{-u * (u - 1) * (u - 2) / 6, (u + 1) * (u - 1) * (u - 2) / 2, -(u + 1) * u * (u - 2) / 2, (u + 1) * u * (u - 1) / 6}
	f.aligned = buffer.Zeroed(f.aligned, b.Channels()*b.Length)
	for c := range b.Channels() {
		row, atom := shape.Row(f.aligned, b.Channels(), c), shape.Row(b.Atom(e.Atom), b.Channels(), c)
		for i, tap := range taps {
			addFrom(row, tap/e.Value, shape.Row(f.Residual, b.Channels(), c), e.Onset+pad+first+i)
			addFrom(row, tap, atom, pad+first+i)
		}
		addFrom(row, -1, atom, pad)
	}
	if b.Channels() == 1 {
		return append(dst, f.aligned...)
	}
	leading := b.traits[e.Atom].leading
	dst = append(dst, f.aligned[:b.Length]...)
	shape.Project(dst[len(dst)-b.Length:], f.aligned, leading.Pattern, 0)
	for c := range b.Channels() {
		dst = append(dst, kernel.Dot(shape.Row(f.aligned, b.Channels(), c), leading.Waveform[pad:]))
	}
	return dst
}

// addFrom adds gain times x from a sample on to dst, with zeros beyond x.
func addFrom(dst []float64, gain float64, x []float64, start int) {
	if from, to := max(start, 0), min(start+len(dst), len(x)); from < to {
		kernel.Axpy(dst[from-start:], gain, x[from:to])
	}
}

// Difference returns the change to whitened atom k that a portrait describes.
func (b *Book) Difference(k int, portrait []float64) []float64 {
	change, leading := make([]float64, b.Channels()*b.Len()), b.traits[k].leading
	course := make([]float64, b.Len())
	copy(course[(b.Len()-b.Length)/2:], portrait[:b.Length])
	if b.Channels() == 1 {
		return course
	}
	shape.Factor{Pattern: leading.Pattern, Waveform: course}.AddTo(change, 1)
	shape.Factor{Pattern: portrait[b.Length:], Waveform: leading.Waveform}.AddTo(change, 1)
	return change
}
