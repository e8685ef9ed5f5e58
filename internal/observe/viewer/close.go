package viewer

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
)

const (
	// closeSamples is how many of the source's samples are read and filtered while a reader waits.
	closeSamples = 1_000_000
	// hiddenCost is what a channel that is not shown costs beside one that is: files and tables hold their channels interleaved.
	hiddenCost = 0.1
)

// isClose reports whether a window is short enough to be drawn from the source and the tables, and not from the index.
func (x *index) isClose(w window) bool {
	var perSecond float64
	for place, c := range x.channels {
		if slices.Contains(w.Channels, place) {
			perSecond += c.RateHz
		} else {
			perSecond += hiddenCost * c.RateHz
		}
	}
	return (w.To-w.From)*perSecond <= closeSamples
}

// samples returns those at a rate that cover the window, and one more either side for a line to run to.
func (w window) samples(rate float64) (first int64, n int) {
	first = int64(math.Floor(w.From*rate)) - 1
	return first, int(int64(math.Ceil(w.To*rate)) + 2 - first)
}

// drawClose gives rows their signal, fit and weights.
func (v *Viewer) drawClose(ctx context.Context, x *index, w window, rows []*row) error {
	var fitErr, weightsErr error
	var reading sync.WaitGroup
	if !w.Unfiltered { // the fit is to the filtered signal
		reading.Go(func() { fitErr = x.drawFit(ctx, v.dir, w, rows) })
	}
	reading.Go(func() { weightsErr = x.drawWeights(ctx, v.dir, w, rows) })
	for _, alike := range inLikeSets(rows, func(r *row) *traces.Channel { return r.channel }) {
		var channels []*traces.Channel
		for _, r := range alike {
			channels = append(channels, r.channel)
		}
		rate, read := channels[0].FitRateHz, v.sources.FittedEach
		if w.Unfiltered {
			rate, read = channels[0].RateHz, v.sources.RawEach
		}
		first, n := w.samples(rate)
		for i, samples := range read(channels, first, n) {
			alike[i].Signal = newTrace(float64(first)/rate, 1/rate, samples, w.Columns)
		}
	}
	reading.Wait()
	return errors.Join(fitErr, weightsErr)
}

// inLikeSets sorts items into sets whose channels can be read and filtered together.
func inLikeSets[T any](items []T, channel func(T) *traces.Channel) (sets [][]T) {
	for _, item := range items {
		if i := slices.IndexFunc(sets, func(set []T) bool { return channel(set[0]).Alike(channel(item)) }); i >= 0 {
			sets[i] = append(sets[i], item)
		} else {
			sets = append(sets, []T{item})
		}
	}
	return sets
}

func (x *index) drawFit(ctx context.Context, dir string, w window, rows []*row) error {
	spanned := map[string][]int{} // the rows that each channel's activations reach
	for _, c := range x.channels {
		for i, r := range rows {
			if together(c, r.channel) {
				spanned[c.Channel] = append(spanned[c.Channel], i)
			}
		}
	}
	from, versions := w.From-x.atomSeconds, traces.Versions{}
	activations := make([][]store.Activation, len(rows))
	for z, err := range store.Activations(dir, x.activations.covering(from, w.To)) {
		if err != nil {
			return err
		}
		if z.Recording != x.recording {
			continue
		}
		for _, i := range spanned[z.Channel] {
			if at := float64(z.Onset) / rows[i].channel.FitRateHz; from <= at && at <= w.To {
				activations[i], versions[traces.VersionOf(&z)] = append(activations[i], z), traces.Version{}
			}
		}
	}
	if err := versions.LookUp(ctx, dir); err != nil {
		return err
	}
	for i, r := range rows {
		rate := r.channel.FitRateHz
		first, n := w.samples(rate)
		fit := make([]float64, n)
		for _, z := range activations[i] {
			versions.AddTo(fit, first, r.channel, &z, x.byName[z.Channel].Unit)
		}
		r.Fit = newTrace(float64(first)/rate, 1/rate, fit, w.Columns)
	}
	return nil
}

func (x *index) drawWeights(ctx context.Context, dir string, w window, rows []*row) error {
	drawn := map[string]*trace{}
	for _, r := range rows {
		drawn[r.channel.Channel] = newRanges(w.From, w.To, w.Columns)
	}
	unused := store.Without("scale", "lambda", "energy", "residual_energy", "dictionary_version")
	for t, err := range store.TrialWeights(dir, x.weights.covering(w.From, w.To), unused) {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		weights := drawn[t.Channel]
		if t.Recording != x.recording || weights == nil || float64(t.Start) > w.To*t.RateHz || float64(t.Start+int64(t.Samples)) < w.From*t.RateHz {
			continue
		}
		for i, weight := range t.Weights {
			if start, stop := t.Block(i); weight > 0 {
				weights.widen(float64(start)/t.RateHz, float64(stop)/t.RateHz, weight, weight)
			}
		}
	}
	for _, r := range rows {
		r.Weights = drawn[r.channel.Channel].lowest()
	}
	return nil
}
