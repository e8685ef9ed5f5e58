package coding

import (
	"math"
	"math/rand/v2"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/stable"
	"github.com/acscflow/acscflow/internal/buffer"
)

// ResidualSigmas is the E-step's noise scale σ, in robust standard deviations of the residual. Gaussian noise
// then keeps nearly all of its weight.
const ResidualSigmas = 3

// Weigher is the E-step: it gives each sample the expected precision of α-stable noise that left such a
// residual. From the table that costs a few nanoseconds a sample; the sampler, which is the published
// method, costs a thousand times more for the same expectation. A copy has its own workspace until it is used.
type Weigher struct {
	Table *stable.Table
	// Source drives the sampler, and Chains holds each sample's chain between E-steps.
	Source rand.PCG
	Chains []float64

	sampler *stable.Sampler // nil for the exact E-step
	sums    []float64
}

// NewWeigher returns the exact E-step if iterations is 0, and else the sampler.
func NewWeigher(alpha float64, iterations, burnIn int) (w Weigher, err error) {
	w.Table, err = stable.NewTable(alpha)
	if err == nil && iterations > 0 {
		w.sampler, err = stable.NewSampler(alpha, iterations, burnIn)
	}
	return w, err
}

// Begin starts new chains. They are seeded by the trial's samples, not by its place in a batch.
func (w *Weigher) Begin(seed uint64, signal []float64) {
	if w.sampler == nil {
		return
	}
	hash := uint64(len(signal))
	for _, v := range signal {
		// Only the sign, which is the same in every unit.
		hash = hash*0x9e3779b97f4a7c15 + math.Float64bits(v)>>63
	}
	w.Source.Seed(seed, hash)
	w.Chains = buffer.Zeroed(w.Chains, len(signal))
}

// Weigh sets weights to ω(u)/ω(0), where u·sigma is the larger of the residual and its RMS in the surrounding
// window of its channel. Without the RMS, the zero crossings of a long burst would keep their full weight.
func (w *Weigher) Weigh(weights, residual []float64, channels int, sigma float64, window int) {
	n, half := len(residual)/channels, window/2
	w.sums = buffer.Resized(w.sums, n+2*half+1)
	for c := range channels {
		// Running sums, level for half a window at each end. The limit keeps one huge sample from rounding
		// away the sums that follow it.
		row := shape.Row(weights, channels, c)
		clear(w.sums[:half+1])
		kernel.SquareSums(row, w.sums[half:], shape.Row(residual, channels, c), 1/(sigma*sigma), 1e9)
		buffer.Fill(w.sums[half+n:], w.sums[half+n])
		kernel.Raise(row, 1/float64(2*half+1), w.sums[2*half+1:], w.sums)
	}
	if w.sampler == nil {
		w.Table.RelativeAll(weights)
		return
	}
	rng, peak := rand.New(&w.Source), w.Table.Omega(0)
	for i, squared := range weights {
		weights[i], w.Chains[i] = w.sampler.Omega(rng, math.Sqrt(squared), w.Chains[i])
		weights[i] /= peak
	}
}
