package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/parallel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

const (
	// Beyond these sizes, absolute and relative to a typical sample, sums of squares lose all meaning.
	largestSample = 1e100
	widestRange   = 1e15
)

// batch is the trials of one call to Fit or Transform, and what its starts share.
type batch struct {
	settings Settings
	began    time.Time
	// signals are in units of scale, a power of two, so that changing unit rounds nothing.
	signals [][]float64
	length  int // of all channels together
	white   *background.Whitener
	scale   float64
	// gain turns the weights used here, which are relative to ω(0), into those of the objective.
	gain    float64
	loss    *stableLoss
	workers []*worker
}

// worker is one goroutine's workspace.
type worker struct {
	solver     coding.Solver
	correlator workset.Correlator
	weigher    coding.Weigher
	sample     robust.Sample
	residual   []float64
}

func newBatch(s Settings, trials [][]float64) (*batch, error) {
	b := &batch{settings: s, began: time.Now(), gain: 1}
	if err := b.load(trials); err != nil {
		return nil, err
	}
	weigher, err := coding.NewWeigher(s.Alpha, s.MCMCIterations, s.MCMCBurnIn)
	if err != nil {
		return nil, err
	}
	b.white, err = background.NewWhitener(s.Channels, nil, nil)
	if err != nil {
		return nil, err
	}
	if b.settings.Robust() {
		b.loss = newStableLoss(weigher.Table)
		if s.Published {
			b.gain = weigher.Table.Omega(0)
		}
	}
	for range min(s.Workers, len(trials)) {
		b.workers = append(b.workers, &worker{solver: coding.NewSolver(s.Solver), weigher: weigher})
	}
	return b, nil
}

// load checks the trials, and keeps a scaled copy.
func (b *batch) load(trials [][]float64) error {
	if err := checkShape(trials, b.settings.Channels, b.settings.AtomLength); err != nil {
		return err
	}
	b.length = len(trials[0])
	sizes := make([]float64, len(trials))
	for n, trial := range trials {
		for i, v := range trial {
			if !(math.Abs(v) <= largestSample) {
				return fmt.Errorf("trial %d, sample %d is %g: leave out that trial, or fill in its missing samples", n, i, v)
			}
			sizes[n] += math.Abs(v)
		}
	}
	typical := medianPositive(sizes) / float64(b.length)
	if typical < 1/largestSample {
		return errors.New("the trials are all zero: check that they are the right data")
	}
	b.scale = math.Ldexp(1, math.Ilogb(typical))
	for n, trial := range trials {
		signal, factor := make([]float64, b.length), 1/b.scale
		for i, v := range trial {
			signal[i] = v * factor
			if math.Abs(signal[i]) > widestRange {
				return fmt.Errorf("trial %d, sample %d is %g, where %.3g is typical: leave out that trial, or repair it", n, i, v, typical)
			}
		}
		b.signals = append(b.signals, signal)
	}
	return nil
}

func checkShape(trials [][]float64, channels, atomLength int) error {
	if len(trials) == 0 {
		return errors.New("there are no trials: pass at least one")
	}
	for n, trial := range trials {
		switch {
		case len(trial) == 0:
			return fmt.Errorf("trial %d is empty: leave it out", n)
		case len(trial)%channels != 0:
			return fmt.Errorf("trial %d has %d samples, which are not %d rows of one length", n, len(trial), channels)
		case len(trial) != len(trials[0]):
			return fmt.Errorf("trial %d has %d samples, but trial 0 has %d: cut all to one length", n, len(trial), len(trials[0]))
		}
	}
	if length := len(trials[0]) / channels; atomLength > length {
		return fmt.Errorf("an atom of %d samples is longer than a trial of %d: shorten the atoms, and check that rows are trials",
			atomLength, length)
	}
	return nil
}

// each calls job for every trial, in parallel, until ctx ends.
func (b *batch) each(ctx context.Context, job func(w *worker, n int)) {
	parallel.Each(ctx, b.workers, len(b.signals), job)
}

// measure returns a value for each trial.
func (b *batch) measure(ctx context.Context, of func(w *worker, n int) float64) []float64 {
	values := make([]float64, len(b.signals))
	b.each(ctx, func(w *worker, n int) { values[n] = of(w, n) })
	return values
}

// whiteNoise returns the standard deviation of the white noise in a typical trial.
func (b *batch) whiteNoise(ctx context.Context) float64 {
	return medianPositive(b.measure(ctx, func(w *worker, n int) float64 {
		w.sample.Reset()
		robust.AddSteps(&w.sample, b.signals[n], robust.Stride(b.length, robust.Plenty))
		return w.sample.WhiteSD()
	}))
}

// inSignalUnits converts a positive setting, within bounds that keep its square finite and not zero.
func (b *batch) inSignalUnits(setting float64) float64 {
	return min(max(setting/b.scale, 1e-30), 1e100)
}

// medianPositive returns the lower median of the positive values, or 0 if there is none. Flat trials do not count.
func medianPositive(values []float64) float64 {
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !(v > 0) })
	if len(values) == 0 {
		return 0
	}
	slices.SortFunc(values, cmp.Compare)
	return values[(len(values)-1)/2]
}
