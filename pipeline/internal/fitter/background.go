package fitter

import (
	"context"
	"time"

	"github.com/acscflow/acscflow/acsc"
)

const (
	// A recording's background is measured on each of its first batches, until those hold settledTrials, and then on one in backgroundStride.
	settledTrials    = 16
	backgroundStride = 8
	// It is the mean over the last backgroundTrials that were measured.
	backgroundTrials = 64
)

// ownBackground is the whitening of one of the recordings that share a model. Each fitter measures it on the trials that it gets.
type ownBackground struct {
	acsc.Whitening
	trials, batches int
	usedAt          time.Time
}

// dictionaryFor returns the model's, with the recording's own background if the atoms were learnt for many recordings.
func (f *Stage) dictionaryFor(ctx context.Context, m *model, recording string, trials []acsc.Trial) (acsc.Dictionary, error) {
	shared, d := f.Settings.Model != "" && !f.Settings.Freeze, m.dictionary
	if given := f.Settings.Dictionary; !shared && (given == nil || !given.Shared || !f.Settings.Freeze) {
		return d, nil
	}
	if m.backgrounds == nil {
		m.backgrounds = map[string]*ownBackground{}
	}
	if m.backgrounds[recording] == nil {
		m.backgrounds[recording] = &ownBackground{Whitening: d.Whitening}
	}
	own := m.backgrounds[recording]
	if own.trials < settledTrials || own.batches%backgroundStride == 0 {
		measured, err := acsc.Calibrate(ctx, m.method, nil, trials)
		if err != nil {
			return d, err
		}
		own.add(measured.Whitening, len(trials))
	}
	own.batches, own.usedAt, d.Whitening = own.batches+1, time.Now(), own.Whitening
	return d, nil
}

// add takes in a measurement. The mean of symmetric filters is one too.
func (b *ownBackground) add(measured acsc.Whitening, trials int) {
	if len(measured.Filter)+len(measured.Spatial) == 0 { // the trials held no signal, or the background is white
		return
	}
	b.trials = min(b.trials+trials, max(backgroundTrials, trials))
	share := float64(trials) / float64(b.trials)
	b.Whitening = acsc.Whitening{Filter: blend(b.Filter, measured.Filter, share), Spatial: blend(b.Spatial, measured.Spatial, share)}
}

// blend returns the mean of two, with a share of the newer, in that one's memory.
func blend(older, newer []float64, share float64) []float64 {
	if len(newer) == 0 {
		return older
	}
	for i := 0; i < len(newer) && len(older) == len(newer); i++ {
		newer[i] = share*newer[i] + (1-share)*older[i]
	}
	return newer
}
