package trigger

import (
	"math"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/results/calibration"
	"github.com/acscflow/acscflow/schemas"
)

// mostWaiting is the samples of a channel that may wait for the rest of its group.
const mostWaiting = 1 << 20

// watcher is one cohort's trigger. A group's channels may come in several chunks, so it lines them up.
type watcher struct {
	*calibration.Cohort
	calibration *acsc.TriggerCalibration
	trigger     *acsc.Trigger
	inputs      []input
	block       [][]float64
	fed         bool
}

// input is a channel's samples that wait, in the calibration's unit.
type input struct {
	rateHz         float64
	unit, lastUnit string
	gain           float64 // from lastUnit to unit
	first          int64
	samples        []float64
	broken         bool // the next sample begins an epoch
}

func newWatcher(c *calibration.Cohort) *watcher {
	w := &watcher{Cohort: c, block: make([][]float64, len(c.Channels))}
	for _, unit := range c.Units {
		w.inputs = append(w.inputs, input{rateHz: c.RateHz, unit: unit})
	}
	return w
}

func (in *input) stop() int64 { return in.first + int64(len(in.samples)) }

// add leaves gaps and repeats for the trigger to find by their numbers. The first sample of an epoch becomes a gap.
func (in *input) add(first int64, samples []float64, boundary schemas.Boundary) {
	if len(samples) > 0 && (first != in.stop() || len(in.samples) > mostWaiting) {
		in.first, in.samples = first, in.samples[:0]
	}
	for _, v := range samples {
		if in.broken {
			v, in.broken = math.NaN(), false
		}
		in.samples = append(in.samples, v*in.gain)
	}
	in.broken = in.broken || boundary == schemas.BoundaryBreak || boundary == schemas.BoundaryEnd
}

// feed gives the trigger the samples that all channels have.
func (w *watcher) feed(dst []acsc.Firing) ([]acsc.Firing, error) {
	first, stop := w.inputs[0].first, w.inputs[0].stop()
	for i := range w.inputs {
		first, stop = max(first, w.inputs[i].first), min(stop, w.inputs[i].stop())
	}
	if first >= stop {
		return dst, nil
	}
	for i, in := range w.inputs {
		w.block[i] = in.samples[first-in.first : stop-in.first]
	}
	dst, err := w.trigger.Feed(dst, first, w.block)
	for i := range w.inputs {
		in := &w.inputs[i]
		in.first, in.samples = stop, in.samples[:copy(in.samples, in.samples[stop-in.first:])]
	}
	w.fed = true
	return dst, err
}
