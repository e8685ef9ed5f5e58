package batch

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/atoms/update"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// bestRun runs each start to its end, and returns the one with the lowest objective.
func (b *batch) bestRun(ctx context.Context) (*descent, error) {
	starts, err := b.starts(ctx)
	if err != nil {
		return nil, err
	}
	var best *descent
	for i, atoms := range starts {
		if best != nil && b.hasEach(best.atoms, atoms) {
			continue
		}
		r := b.newRun(i, atoms)
		r.iterate(ctx)
		if best == nil || r.stop != StopCancelled && r.beats(ctx, best) {
			best = r
		}
		if ctx.Err() != nil {
			best.stop = StopCancelled
			break
		}
	}
	if len(best.trace) == 0 {
		return nil, ctx.Err()
	}
	return best, nil
}

// hasEach reports whether each atom of a start is nearly one of those that a fit has reached, and each a different one.
// That start would only reach them again.
func (b *batch) hasEach(reached, start [][]float64) bool {
	reached = slices.Clone(reached)
	for _, atom := range start {
		twin := slices.IndexFunc(reached, func(other []float64) bool {
			similarity, _ := shape.Align(atom, other, b.settings.Channels)
			return similarity > math.Sqrt(shape.TwinSimilarity)
		})
		if twin < 0 {
			return false
		}
		reached = slices.Delete(reached, twin, twin+1)
	}
	return true
}

// beats compares two runs under one λ and σ, since each may have estimated its own.
func (r *descent) beats(ctx context.Context, other *descent) bool {
	lambda, sigma := max(r.lambda, other.lambda), min(r.sigma, other.sigma)
	return r.objectiveAt(ctx, lambda, sigma) < other.objectiveAt(ctx, lambda, sigma) && ctx.Err() == nil
}

// objectiveAt returns the objective of the run's atoms and weights at another λ and σ, and leaves the run as it is.
func (r *descent) objectiveAt(ctx context.Context, lambda, sigma float64) float64 {
	if lambda == r.lambda && sigma == r.sigma {
		return r.objective()
	}
	recoded := r.newRun(r.start, r.atoms)
	recoded.frozen = true
	recoded.lambda, recoded.sigma = lambda, sigma
	for n, t := range r.trials {
		recoded.trials[n].weights = t.weights
		recoded.trials[n].activations = append(recoded.trials[n].activations, t.activations...)
	}
	recoded.code(ctx, 0)
	return recoded.objective()
}

// starts returns the first atoms of each start. White noise makes up the number where too few waveforms recur.
func (b *batch) starts(ctx context.Context) ([][][]float64, error) {
	s := b.settings.Settings
	if len(b.settings.Start) > 0 {
		return [][][]float64{b.settings.Start}, nil
	}
	rng, starts := rand.New(rand.NewPCG(s.Seed, 0)), make([][][]float64, s.Restarts)
	if !s.FromNoise {
		table := seed.NewTable(b.strongestWindows(), s.AtomLength)
		starts[0] = table.Choose(s.Atoms, nil)
		for i := 1; i < len(starts); i++ {
			starts[i] = table.Choose(s.Atoms, rng)
		}
		rng = rand.New(rand.NewPCG(s.Seed, 1))
	}
	for i, atoms := range starts {
		starts[i] = append(atoms, seed.Noise(s.Atoms-len(atoms), s.Channels*s.AtomLength, rng)...)
		update.Constrain(starts[i], starts[i], b.white, s.Rank)
	}
	return starts, ctx.Err()
}

// strongestWindows takes about as many windows from each trial, so that a noisy stretch cannot supply them all.
func (b *batch) strongestWindows() (windows []seed.Window) {
	const count = 5 * seed.KeptWindows // a batch compares them only once
	var finder seed.Finder
	channels, length := b.settings.Channels, b.settings.AtomLength
	for _, signal := range b.signals {
		peaks := finder.Peaks(signal, channels, 0, len(signal), length, length)
		slices.SortStableFunc(peaks, func(a, b seed.Peak) int { return cmp.Compare(b.Energy, a.Energy) })
		for _, peak := range peaks[:min(count/len(b.signals)+1, len(peaks))] {
			var window seed.Window
			if finder.Cut(&window, signal, channels, peak.Centre, length) {
				windows = append(windows, window)
			}
		}
	}
	slices.SortStableFunc(windows, seed.Clearer)
	return windows[:min(len(windows), count)]
}
