package store

import (
	"iter"
	"slices"
)

// ArtifactWeight is the weight below which signal counts as an artifact, in reports and exports alike.
const ArtifactWeight = 0.5

// recoveredWeight ends an artifact. It is higher, so that one whose weights hover does not fall to pieces.
const recoveredWeight = 0.7

// Block returns the samples, [start, stop) at RateHz, of which Weights[i] is the mean.
func (w *Weights) Block(i int) (start, stop int64) {
	at := func(i int) int64 { return w.Start + min(int64(i)*int64(w.Stride), int64(w.Samples)) }
	return at(i), at(i + 1)
}

// Artifacts yields each run of blocks, Weights[from:to], that lies below recoveredWeight and dips below ArtifactWeight.
// Blocks of weight 0 are gaps, and their neighbours partly so: neither counts.
func (w *Weights) Artifacts() iter.Seq2[int, int] {
	low := func(i int) bool {
		return w.Weights[i] < recoveredWeight &&
			w.Weights[max(i-1, 0)] > 0 && w.Weights[i] > 0 && w.Weights[min(i+1, len(w.Weights)-1)] > 0
	}
	return func(yield func(from, to int) bool) {
		for i := 0; i < len(w.Weights); i++ {
			from := i
			for i < len(w.Weights) && low(i) {
				i++
			}
			if i > from && slices.Min(w.Weights[from:i]) < ArtifactWeight && !yield(from, i) {
				return
			}
		}
	}
}
