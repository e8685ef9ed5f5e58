package dsp

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
)

// transform is the Fourier transform of real signals of one length. Sequence gives that length times the signal.
type transform interface {
	Coefficients(dst []complex128, signal []float64) []complex128
	Sequence(dst []float64, coefficients []complex128) []float64
}

// newTransform has code of its own for powers of two, since gonum's general one would be most of a notch's cost.
func newTransform(n int) transform {
	if n < 8 || n&(n-1) != 0 {
		return fourier.NewFFT(n)
	}
	t := &halvedFFT{roots: make([]complex128, n), front: make([]complex128, n/2), back: make([]complex128, n/2)}
	for k := range t.roots {
		t.roots[k] = cmplx.Rect(1, -2*math.Pi*float64(k)/float64(n))
	}
	return t
}

// halvedFFT transforms the even and odd samples together, as one complex signal of half the length.
type halvedFFT struct {
	roots       []complex128 // of unity, clockwise
	front, back []complex128
}

func timesI(z complex128) complex128 { return complex(-imag(z), real(z)) }

func (t *halvedFFT) Coefficients(dst []complex128, signal []float64) []complex128 {
	for i := range t.front {
		t.front[i] = complex(signal[2*i], signal[2*i+1])
	}
	z := t.run()
	half := len(z)
	dst[0], dst[half] = complex(real(z[0])+imag(z[0]), 0), complex(real(z[0])-imag(z[0]), 0)
	for k := 1; k <= half/2; k++ {
		mirrored := cmplx.Conj(z[half-k])
		even, odd := z[k]+mirrored, timesI(t.roots[k]*(z[k]-mirrored))
		low, high := even-odd, even+odd
		dst[k], dst[half-k] = complex(real(low)/2, imag(low)/2), complex(real(high)/2, -imag(high)/2)
	}
	return dst
}

// Sequence transforms forwards between two conjugations.
func (t *halvedFFT) Sequence(dst []float64, coefficients []complex128) []float64 {
	z, half := t.front, len(t.front)
	first, last := real(coefficients[0]), real(coefficients[half])
	z[0] = complex(first+last, last-first)
	for k := 1; k <= half/2; k++ {
		mirrored := cmplx.Conj(coefficients[half-k])
		even, odd := coefficients[k]+mirrored, timesI(cmplx.Conj(t.roots[k])*(coefficients[k]-mirrored))
		z[k], z[half-k] = cmplx.Conj(even+odd), even-odd
	}
	for i, pair := range t.run() {
		dst[2*i], dst[2*i+1] = real(pair), -imag(pair)
	}
	return dst
}

// run transforms front by Stockham's scheme, which goes to and fro between the buffers and needs no reordering.
func (t *halvedFFT) run() []complex128 {
	x, y := t.front, t.back
	t.firstPass(y, x)
	x, y = y, x
	width := 4
	for ; 4*width <= len(x); width *= 4 {
		t.pass(y, x, width)
		x, y = y, x
	}
	for i := range len(x) - width { // a factor of two may be left
		x[i], x[i+width] = x[i]+x[i+width], x[i]-x[i+width]
	}
	return x
}

// firstPass is pass at a width of one, where slicing would cost more than the arithmetic.
func (t *halvedFFT) firstPass(dst, src []complex128) {
	quarter := len(src) / 4
	b, c, d := src[quarter:][:quarter], src[2*quarter:][:quarter], src[3*quarter:][:quarter]
	for i, a := range src[:quarter] {
		sum, difference, otherSum, turned := a+c[i], a-c[i], b[i]+d[i], timesI(b[i]-d[i])
		out := (*[4]complex128)(dst[4*i:])
		out[0], out[1] = sum+otherSum, t.roots[2*i]*(difference-turned)
		out[2], out[3] = t.roots[4*i]*(sum-otherSum), t.roots[6*i]*(difference+turned)
	}
}

// pass splits each of width interleaved transforms into four.
func (t *halvedFFT) pass(dst, src []complex128, width int) {
	quarter := len(src) / 4
	for at := 0; at < quarter; at += width {
		once, twice, thrice := t.roots[2*at], t.roots[4*at], t.roots[6*at]
		b, c, d := src[at+quarter:][:width], src[at+2*quarter:][:width], src[at+3*quarter:][:width]
		out := dst[4*at:]
		out0, out1, out2, out3 := out[:width], out[width:][:width], out[2*width:][:width], out[3*width:][:width]
		for i, a := range src[at:][:width] {
			sum, difference, otherSum, turned := a+c[i], a-c[i], b[i]+d[i], timesI(b[i]-d[i])
			out0[i], out1[i] = sum+otherSum, once*(difference-turned)
			out2[i], out3[i] = twice*(sum-otherSum), thrice*(difference+turned)
		}
	}
}
