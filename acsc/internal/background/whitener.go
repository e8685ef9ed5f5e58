// Package background models what is not an event: noise whose spectrum is coloured, whose channels are
// correlated and whose level changes, and the rhythms that ride on it.
package background

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

// Whitener is the filter W that turns the background into white noise: a matrix across the channels, then
// one symmetric FIR filter on each. In white noise, correlating with an atom is the best test for it.
// It costs one convolution for each channel and a product with the matrix. Goroutines may share it.
type Whitener struct {
	Channels int
	Filter   []float64
	// Mix and its inverse Unmix are square, by rows, and nil for the identity.
	Mix, Unmix []float64
	// Gains holds one over each channel's background level, up to a common factor.
	Gains []float64

	bank *kernel.Bank
}

// NewWhitener keeps filter and mix. Either may be empty, for none.
func NewWhitener(channels int, filter, mix []float64) (*Whitener, error) {
	w := &Whitener{Channels: channels, Filter: filter, Gains: slices.Repeat([]float64{1}, channels)}
	if len(filter) == 0 {
		w.Filter = []float64{1}
	}
	taps := make([]float32, len(w.Filter))
	kernel.Narrow(taps, 1, w.Filter, nil)
	w.bank = kernel.NewBank([][]float32{taps})
	if len(mix) == 0 {
		return w, nil
	}
	// Columns of one size keep the inverse accurate when channels have different units.
	balanced, sizes := mat.NewDense(channels, channels, slices.Clone(mix)), make([]float64, channels)
	for c := range sizes {
		sizes[c] = mat.Norm(balanced.ColView(c), 2)
	}
	balanced.Apply(func(_, c int, v float64) float64 { return v / sizes[c] }, balanced)
	var inverse mat.Dense
	if !(slices.Min(sizes) > 0) || inverse.Inverse(balanced) != nil {
		return nil, errors.New("the matrix that whitens its channels is singular")
	}
	inverse.Apply(func(c, _ int, v float64) float64 { return v / sizes[c] }, &inverse)
	w.Mix, w.Unmix = mix, inverse.RawMatrix().Data
	for c := range w.Gains {
		w.Gains[c] = 1 / shape.Norm(shape.Row(w.Unmix, channels, c))
	}
	return w, nil
}

// Reach is the number of samples by which whitening lengthens a row at each end.
func (w *Whitener) Reach() int { return len(w.Filter) / 2 }

// Atom returns W d.
func (w *Whitener) Atom(d []float64) []float64 {
	mixed, length := make([]float64, len(d)), len(d)/w.Channels+2*w.Reach()
	shape.Mix(mixed, w.Mix, d)
	whitened, padded := make([]float64, w.Channels*length), make([]float64, length+2*w.Reach())
	for c := range w.Channels {
		copy(padded[2*w.Reach():], shape.Row(mixed, w.Channels, c))
		kernel.Correlate64(shape.Row(whitened, w.Channels, c), padded, w.Filter)
	}
	return whitened
}

// Truncate gives d at most the given rank, at the least cost to W d.
func (w *Whitener) Truncate(d []float64, rank int) {
	if rank >= w.Channels {
		return
	}
	mixed, waveform := make([]float64, len(d)), make([]float64, len(d)/w.Channels)
	shape.Mix(mixed, w.Mix, d)
	kept := make([]float64, len(d))
	for _, f := range shape.Factors(w.Atom(d), w.Channels, rank) {
		shape.Normalise(f.Pattern)
		shape.Project(waveform, mixed, f.Pattern, 0)
		part := shape.Factor{Pattern: f.Pattern, Waveform: waveform}
		part.AddTo(kept, 1)
		part.AddTo(mixed, -1)
	}
	shape.Mix(d, w.Unmix, kept)
}

// Scratch is one goroutine's workspace for a Whitener. The zero value is ready.
type Scratch struct {
	in, out []float32
	bank    kernel.Scratch
}

// Filtered returns the filter's output for each row of a signal that Mix has been applied to, in dst's memory.
func (w *Whitener) Filtered(dst, mixed []float64, s *Scratch) []float64 {
	if len(w.Filter) == 1 {
		return append(dst[:0], mixed...)
	}
	pad, samples := 2*w.Reach(), len(mixed)/w.Channels
	dst = buffer.Resized(dst, w.Channels*(samples+pad))
	s.in = buffer.Zeroed(s.in, samples+2*pad)
	s.out = buffer.Resized(s.out, samples+pad)
	_, exponent := math.Frexp(shape.Norm(mixed))
	unit := math.Ldexp(1, exponent) // brings any signal into the range of a float32
	for c := range w.Channels {
		kernel.Narrow(s.in[pad:], 1/unit, shape.Row(mixed, w.Channels, c), nil)
		w.bank.Correlate(s.out, 0, len(s.out), s.in, &s.bank)
		kernel.Widen(shape.Row(dst, w.Channels, c), unit, s.out)
	}
	return dst
}

// LeadingPattern returns the combination of channels in which the background is strongest, against their own levels.
func (w *Whitener) LeadingPattern() []float64 {
	if w.Unmix == nil {
		return slices.Repeat([]float64{1}, w.Channels)
	}
	gains, balanced := w.Gains, slices.Clone(w.Unmix)
	for c, gain := range gains {
		floats.Scale(gain, shape.Row(balanced, w.Channels, c))
	}
	pattern := shape.Factors(balanced, w.Channels, 1)[0].Pattern
	floats.Div(pattern, gains)
	return pattern
}
