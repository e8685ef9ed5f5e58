package kernel

import (
	"math"
	"math/cmplx"
	"sync"
)

// fourier is a path's steps of the fast Fourier transform. The transform reads a signal as a polynomial,
// and reduces it modulo ever smaller factors of xⁿ − 1, down to blocks of leaf coefficients. Nothing is
// reordered, and no step mixes a vector's lanes but those within a leaf.
type fourier struct {
	leaf int
	// halve replaces low and high with their sum and difference.
	halve func(low, high []float32)
	// split reduces each block of 4·quarter coefficients modulo x^quarter − w·(1, −1, i, −i).
	// roots holds w, w² and w³ for each block. join undoes split, times 4.
	split, join func(re, im []float32, roots []complex64, quarter int)
	// openLeaves ends the transform, and leaves its values in an order of its own. product multiplies two
	// such spectra, and undoes openLeaves, times leaf.
	openLeaves func(re, im, laneRoots []float32)
	product    func(dstRe, dstIm, re, im, filterRe, filterIm, laneRoots []float32)
	// tapsPerPass is the cost of a transform, by the sample, in taps of a direct correlation.
	tapsPerPass int
}

// plan holds the roots of unity for one size of transform.
type plan struct {
	size int
	// halved says that the first step is by two, when the rest, by four, would not end on the leaf.
	halved bool
	roots  [][]complex64
	// laneRoots serves leaves of 16. For each pair of them and each of their two steps, it holds w, w² and w³,
	// each as a vector of real parts and one of imaginary parts.
	laneRoots []float32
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
	// A block's modulus is xⁿ − exp(i·angle).
	p, angles := &plan{size: size}, []float64{0}
	if p.halved = int(math.Log2(float64(size/leaf)))%2 == 1; p.halved {
		angles = append(angles, math.Pi)
	}
	for ; len(angles) < size/leaf; angles = quartered(angles) {
		var roots []complex64
		for _, angle := range angles {
			roots = append(roots, root(angle, 1), root(angle, 2), root(angle, 3))
		}
		p.roots = append(p.roots, roots)
	}
	for i := 0; leaf > 1 && i < len(angles); i += 2 {
		a, b := angles[i], angles[i+1]
		for _, lanes := range [][]float64{{a, a, a, a, b, b, b, b}, quartered(angles[i : i+2])} {
			for power := 1; power <= 3; power++ {
				var vectors [16]float32
				for lane, angle := range lanes {
					w := root(angle, power)
					vectors[lane], vectors[8+lane] = real(w), imag(w)
				}
				p.laneRoots = append(p.laneRoots, vectors[:]...)
			}
		}
	}
	return p
}

// root returns a power of the w by which split reduces a block.
func root(angle float64, power int) complex64 {
	return complex64(cmplx.Rect(1, float64(power)*angle/4))
}

// quartered returns the angles of the blocks that split makes.
func quartered(angles []float64) []float64 {
	var next []float64
	for _, angle := range angles {
		w := angle / 4
		next = append(next, w, w+math.Pi, w+math.Pi/2, w-math.Pi/2)
	}
	return next
}

func (f *fourier) forward(p *plan, re, im []float32) {
	f.halveBoth(p, re, im)
	for _, roots := range p.roots {
		f.split(re, im, roots, 3*p.size/(4*len(roots)))
	}
	f.openLeaves(re, im, p.laneRoots)
}

// backward follows product. Together they undo forward, times the size.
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
func productGo(dstRe, dstIm, re, im, filterRe, filterIm, _ []float32) {
	n := len(re)
	dstRe, dstIm, im, filterRe, filterIm = dstRe[:n], dstIm[:n], im[:n], filterRe[:n], filterIm[:n]
	for i := range re {
		dstRe[i], dstIm[i] = times(re[i], im[i], complex(filterRe[i], filterIm[i]))
	}
}
