package kernel

import (
	"math/bits"
	"sync"
)

// Bank correlates a signal with several filters of one length: directly, or through the Fourier transform
// where that is cheaper. It never changes, so goroutines may share it.
type Bank struct {
	taps    [][]float32
	fourier fourier
	// A transform of size samples gives two runs of hop outputs: one real, one imaginary.
	size, hop int
	// worthwhile is the number of outputs that cost as much directly as in one transform.
	worthwhile int

	spectraOnce sync.Once
	plan        *plan
	spectra     [][]float32
}

// Scratch is one goroutine's workspace for a Bank. The zero value is ready.
type Scratch struct{ buffer []float32 }

// NewBank keeps taps, whose rows have one length.
func NewBank(taps [][]float32) *Bank {
	length := 1
	if len(taps) > 0 {
		length = max(len(taps[0]), 1)
	}
	b := &Bank{taps: taps, fourier: active.fourier, size: max(512, 1<<bits.Len(uint(4*length-1)))}
	b.hop = (b.size - length + 1) &^ 7
	// A filter's product and backward transform cost about three times the forward one, which all share.
	b.worthwhile = b.fourier.tapsPerPass * b.size * (3*len(taps) + 1) / (length * max(len(taps), 1))
	return b
}

// Correlate sets dst[k·stride+t] = Σ taps[k][l]·x[t+l] for each filter k and each t below outputs.
func (b *Bank) Correlate(dst []float32, stride, outputs int, x []float32, scratch *Scratch) {
	done := 0
	for n := min(outputs, 2*b.hop); n > b.worthwhile; n = min(outputs-done, 2*b.hop) {
		b.transform(dst[done:], stride, n, x[done:], scratch)
		done += n
	}
	if done == outputs {
		return
	}
	done = min(done, max(outputs-Tile, 0))
	for k, taps := range b.taps {
		Correlate(dst[k*stride:][done:outputs], x[done:], taps)
	}
}

// transform is Correlate for at most two hops of outputs.
func (b *Bank) transform(dst []float32, stride, outputs int, x []float32, scratch *Scratch) {
	b.spectraOnce.Do(b.prepare)
	// The gap keeps the four arrays out of each other's cache sets.
	pitch := b.size + 80
	if len(scratch.buffer) < 4*pitch {
		scratch.buffer = make([]float32, 4*pitch)
	}
	part := func(i int) []float32 { return scratch.buffer[i*pitch:][:b.size] }
	re, im, outRe, outIm := part(0), part(1), part(2), part(3)

	first, overlap := min(outputs, b.hop), len(b.taps[0])-1
	clear(re[copy(re, x[:first+overlap]):])
	clear(im[copy(im, x[first:outputs+overlap]):])
	b.fourier.forward(b.plan, re, im)
	for k, spectrum := range b.spectra {
		b.fourier.product(outRe, outIm, re, im, spectrum[:b.size], spectrum[b.size:], b.plan.laneRoots)
		b.fourier.backward(b.plan, outRe, outIm)
		row := dst[k*stride:][:outputs]
		copy(row[:first], outRe)
		copy(row[first:], outIm)
	}
}

// prepare transforms each filter, reversed in time.
func (b *Bank) prepare() {
	b.plan = planFor(b.size, b.fourier.leaf)
	for _, taps := range b.taps {
		spectrum := make([]float32, 2*b.size)
		for l, tap := range taps {
			spectrum[-l&(b.size-1)] = tap / float32(b.size)
		}
		b.fourier.forward(b.plan, spectrum[:b.size], spectrum[b.size:])
		b.spectra = append(b.spectra, spectrum)
	}
}
