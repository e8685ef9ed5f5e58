package acsc

import (
	"math"
	"math/rand/v2"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/stable"
)

// weigher is one goroutine's E-step.
type weigher struct {
	table *stable.Table
	// sampler is nil for the exact E-step.
	sampler *stable.Sampler
	source  rand.PCG
	// impulses holds each sample's chain between E-steps.
	impulses []float64
	sums     []float64
}

func newWeigher(s Settings) (w weigher, err error) {
	if w.table, err = stable.NewTable(s.Alpha); err == nil && s.EStep == EStepMCMC {
		w.sampler, err = stable.NewSampler(s.Alpha, s.MCMCIterations, s.MCMCBurnIn)
	}
	return w, err
}

// begin starts the chains for a trial. They are seeded by its samples, not by its place in a batch.
func (w *weigher) begin(seed uint64, samples []float32) {
	if w.sampler == nil {
		return
	}
	hash := uint64(len(samples))
	for _, v := range samples {
		// Only the sign, which is the same in every unit.
		hash = hash*0x9e3779b97f4a7c15 + uint64(math.Float32bits(v)>>31)
	}
	w.source.Seed(seed, hash)
	w.impulses = zeroed(w.impulses, len(samples))
}

// weigh sets weights to ω(u)/ω(0), where u is the larger of the residual over sigma, and its RMS in the
// surrounding window over windowSigma. Without the RMS, the zero crossings of a long burst would
// keep their full weight.
func (w *weigher) weigh(weights, residual []float64, sigma, windowSigma float64, window int) {
	n, half := len(residual), window/2
	// Running sums, level for half a window at each end. The limit keeps one huge sample from rounding
	// away the sums that follow it.
	w.sums = resized(w.sums, n+2*half+1)
	clear(w.sums[:half+1])
	kernel.SquareSums(weights, w.sums[half:], residual, 1/(sigma*sigma), 1e9)
	fill(w.sums[half+n:], w.sums[half+n])
	kernel.Raise(weights[:n], sigma*sigma/(windowSigma*windowSigma)/float64(2*half+1), w.sums[2*half+1:], w.sums)
	if w.sampler != nil {
		w.sample(weights[:n])
	} else {
		w.table.RelativeAll(weights[:n])
	}
}

// sample replaces each u² with an estimate of its relative weight.
func (w *weigher) sample(values []float64) {
	rng, peak := rand.New(&w.source), w.table.Omega(0)
	for i, squared := range values {
		values[i], w.impulses[i] = w.sampler.Omega(rng, math.Sqrt(squared), w.impulses[i])
		values[i] /= peak
	}
}

// resized returns n values with arbitrary contents, in the memory of s if they fit.
func resized[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n)
	}
	return s[:n]
}

// fill sets every element of s to v, by copies that double in size.
func fill(s []float64, v float64) {
	for done := copy(s, []float64{v}); done < len(s); {
		done += copy(s[done:], s[:done])
	}
}

// zeroed is resized, with zeros.
func zeroed[T any](s []T, n int) []T {
	s = resized(s, n)
	clear(s)
	return s
}
