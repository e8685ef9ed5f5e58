package batch

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/acscflow/acscflow/acsc/internal/coding"
	"github.com/acscflow/acscflow/internal/buffer"
)

// publishedWeightLimit keeps the inverse variance of a flat trial finite.
const publishedWeightLimit = 1e9

// The first round finds the artifacts, and the second codes without them.
const firstRounds = 2

// firstWeights sets the weights under which the atoms first change. The paper's first E-step sees no
// activations. By default the trials are coded first, or their events would look like outliers.
func (r *descent) firstWeights(ctx context.Context) {
	if !r.settings.Robust() {
		return
	}
	s := &r.settings
	if s.InverseVariance {
		r.weighByVariance(ctx)
	} else if s.Published {
		r.weigh(ctx)
	}
	for round := 0; round < firstRounds && !s.Published; round++ {
		r.code(ctx, coding.RoughTolerance)
		r.calibrate(ctx)
		r.weigh(ctx)
	}
}

func (r *descent) weighByVariance(ctx context.Context) {
	variances := r.measure(ctx, func(_ *worker, n int) float64 { return stat.PopVariance(r.signals[n], nil) })
	reference, limit := medianPositive(variances), 1.0
	if r.settings.Published {
		reference, limit = 2*r.sigma*r.sigma/r.gain, publishedWeightLimit
	}
	for n, variance := range variances {
		weight := limit
		if variance*limit > reference {
			weight = reference / variance
		}
		r.trials[n].weights = slices.Repeat([]float64{weight}, r.length)
	}
}

// weigh is the E-step.
func (r *descent) weigh(ctx context.Context) {
	if !r.settings.Robust() {
		return
	}
	window := r.settings.AtomLength / 2
	if r.settings.Published {
		window = 0
	}
	r.eSteps++
	r.each(ctx, func(w *worker, n int) {
		t := &r.trials[n]
		t.weights = buffer.Resized(t.weights, r.length)
		if r.settings.Sampled() {
			t.impulses = buffer.Resized(t.impulses, r.length)
			w.weigher.Chains = t.impulses
			w.weigher.Source.Seed(r.settings.Seed+uint64(r.start)<<32, uint64(r.eSteps)<<32+uint64(n))
		}
		w.weigher.Weigh(t.weights, r.residual(w, n), r.settings.Channels, r.sigma, window)
	})
}
