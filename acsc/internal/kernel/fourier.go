package kernel

import (
	"math"
	"math/cmplx"
	"sync"
)

// fourier is a path's steps of the fast Fourier transform. The transform reads a signal as a polynomial,
// and reduces it modulo ever smaller factors of xⁿ − 1, down to blocks of leaf coefficients. Nothing is
// reordered, and stopping at a leaf of one vector means that no step mixes lanes.
type fourier struct {
	leaf int
	// halve replaces low and high with their sum and difference.
	halve func(low, high []float32)
	// split reduces each block of 4·quarter coefficients modulo x^quarter − w·(1, −1, i, −i).
	// roots holds w, w² and w³ for each block. join undoes split, times 4.
	split, join func(re, im []float32, roots []complex64, quarter int)
	// product multiplies each leaf by a Toeplitz matrix. filter holds 2·leaf real, then 2·leaf imaginary
	// parts for each, with the main diagonal at index leaf.
	product func(dstRe, dstIm, re, im, filter []float32)
	// tapsPerPass is the cost of a transform, by the sample, in taps of a direct correlation.
	tapsPerPass int
}

// plan holds the roots of unity for one size of transform.
type plan struct {
	size int
	// halved says that the first step is by two, when the rest, by four, would not end on the leaf.
	halved bool
	roots  [][]complex64
	// twists holds c for each leaf, whose modulus is x^leaf − c.
	twists []complex64
}

// plans holds a *plan for each [2]int{size, leaf}.
var plans sync.Map

func planFor(size, leaf int) *plan {
	key := [2]int{size, leaf}
	p, ok := plans.Load(key)
	if !ok {
		p, _ = plans.LoadOrStore(key, newPlan(size, leaf))
	}
	return p.(*plan)
}

func newPlan(size, leaf int) *plan {
	root := func(angle float64) complex64 { return complex64(cmplx.Rect(1, angle)) }
	p, angles := &plan{size: size}, []float64{0}
	if p.halved = int(math.Log2(float64(size/leaf)))%2 == 1; p.halved {
		angles = append(angles, math.Pi)
	}
	for len(angles) < size/leaf {
		var roots []complex64
		var next []float64
		for _, angle := range angles {
			w := angle / 4
			roots = append(roots, root(w), root(2*w), root(3*w))
			next = append(next, w, w+math.Pi, w+math.Pi/2, w-math.Pi/2)
		}
		p.roots, angles = append(p.roots, roots), next
	}
	for _, angle := range angles {
		p.twists = append(p.twists, root(angle))
	}
	return p
}

func (f *fourier) forward(p *plan, re, im []float32) {
	f.halveBoth(p, re, im)
	for _, roots := range p.roots {
		f.split(re, im, roots, 3*p.size/(4*len(roots)))
	}
}

// backward undoes forward, times the number of leaves.
func (f *fourier) backward(p *plan, re, im []float32) {
	for i := len(p.roots) - 1; i >= 0; i-- {
		f.join(re, im, p.roots[i], 3*p.size/(4*len(p.roots[i])))
	}
	f.halveBoth(p, re, im)
}

func (f *fourier) halveBoth(p *plan, re, im []float32) {
	if half := p.size / 2; p.halved {
		f.halve(re[:half], re[half:])
		f.halve(im[:half], im[half:])
	}
}

func halveGo(low, high []float32) {
	high = high[:len(low)]
	for i, a := range low {
		low[i], high[i] = a+high[i], a-high[i]
	}
}

// times multiplies in single precision, which the * of complex64 does not.
func times(re, im float32, w complex64) (float32, float32) {
	return re*real(w) - im*imag(w), im*real(w) + re*imag(w)
}

func timesConjugate(re, im float32, w complex64) (float32, float32) {
	return re*real(w) + im*imag(w), im*real(w) - re*imag(w)
}

func splitGo(re, im []float32, roots []complex64, quarter int) {
	im = im[:len(re)]
	for start := 0; len(roots) >= 3; start, roots = start+4*quarter, roots[3:] {
		for a := start; a < start+quarter; a++ {
			b, c, d := a+quarter, a+2*quarter, a+3*quarter
			cr, ci := times(re[c], im[c], roots[1])
			evenSumRe, evenSumIm, evenGapRe, evenGapIm := re[a]+cr, im[a]+ci, re[a]-cr, im[a]-ci
			br, bi := times(re[b], im[b], roots[0])
			dr, di := times(re[d], im[d], roots[2])
			re[a], im[a] = evenSumRe+(br+dr), evenSumIm+(bi+di)
			re[b], im[b] = evenSumRe-(br+dr), evenSumIm-(bi+di)
			re[c], im[c] = evenGapRe-(bi-di), evenGapIm+(br-dr)
			re[d], im[d] = evenGapRe+(bi-di), evenGapIm-(br-dr)
		}
	}
}

func joinGo(re, im []float32, roots []complex64, quarter int) {
	im = im[:len(re)]
	for start := 0; len(roots) >= 3; start, roots = start+4*quarter, roots[3:] {
		for a := start; a < start+quarter; a++ {
			b, c, d := a+quarter, a+2*quarter, a+3*quarter
			evenSumRe, evenSumIm, oddSumRe, oddSumIm := re[a]+re[b], im[a]+im[b], re[a]-re[b], im[a]-im[b]
			evenGapRe, evenGapIm, oddGapRe, oddGapIm := re[c]+re[d], im[c]+im[d], re[c]-re[d], im[c]-im[d]
			re[a], im[a] = evenSumRe+evenGapRe, evenSumIm+evenGapIm
			re[c], im[c] = timesConjugate(evenSumRe-evenGapRe, evenSumIm-evenGapIm, roots[1])
			re[b], im[b] = timesConjugate(oddSumRe+oddGapIm, oddSumIm-oddGapRe, roots[0])
			re[d], im[d] = timesConjugate(oddSumRe-oddGapIm, oddSumIm+oddGapRe, roots[2])
		}
	}
}

// productGo is product for leaves of one coefficient.
func productGo(dstRe, dstIm, re, im, filter []float32) {
	dstRe, dstIm, im = dstRe[:len(re)], dstIm[:len(re)], im[:len(re)]
	for i := range re {
		f := filter[4*i : 4*i+4 : 4*i+4]
		dstRe[i], dstIm[i] = times(re[i], im[i], complex(f[1], f[3]))
	}
}
