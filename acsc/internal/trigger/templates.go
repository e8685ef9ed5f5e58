package trigger

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// stages are the shares of a whitened template's energy that its beginnings hold.
var stages = [...]float64{0.15, 0.45, 0.9}

const (
	leadIn      = 0.01 // share of the energy that is left off the front
	fewestLobes = 5    // above a third of the peak, in an oscillation
)

// record is the filtered signal of a calibration, at every stride.
type record struct {
	values   []float64 // the channels of each time in turn
	ages     []int32   // of each time, in strides since the filters settled
	channels int
}

func newRecord(d *Design, signal [][]float64) *record {
	f, r := newFront(d), &record{channels: len(signal)}
	for i := range signal[0] {
		if f.take(signal, i); i%d.Stride == 0 {
			r.values, r.ages = append(r.values, f.filtered...), append(r.ages, int32(max(f.age-d.Settle/2, 0)/d.Stride))
		}
	}
	return r
}

// window returns the times before stop, or nil if there is a fault among them.
func (r *record) window(stop, length int) *mat.Dense {
	if stop < length || stop > len(r.ages) || int(r.ages[stop-1]) < length {
		return nil
	}
	return mat.NewDense(length, r.channels, r.values[(stop-length)*r.channels:stop*r.channels])
}

// windows returns sound windows from all over the record.
func (r *record) windows(length, most int) (windows []*mat.Dense) {
	for stop := length; stop <= len(r.ages); stop += robust.Stride(len(r.ages), most) {
		if window := r.window(stop, length); window != nil {
			windows = append(windows, window)
		}
	}
	return windows
}

// median returns the median of windows, value by value.
func median(windows []*mat.Dense) *mat.Dense {
	length, channels := windows[0].Dims()
	middle, values := make([]float64, length*channels), make([]float64, len(windows))
	for i := range middle {
		for e, window := range windows {
			values[e] = window.RawMatrix().Data[i]
		}
		slices.Sort(values)
		middle[i] = (values[len(values)/2] + values[(len(values)-1)/2]) / 2
	}
	return mat.NewDense(length, channels, middle)
}

// beginnings returns an atom's templates from windows around its events, and how many times before a window's end each ends.
func beginnings(events []*mat.Dense, w whitener, mayOscillate bool) (templates []Template, early []int) {
	usual := median(events)
	_, channels := usual.Dims()
	white := w.apply(usual)
	parts := [][]float64{white}
	if mayOscillate && oscillates(usual) {
		parts = append(parts, hilbert(white, channels))
	}
	energy := make([]float64, len(white))
	floats.CumSum(energy, floats.MulTo(energy, white, white))
	timeOf := func(share float64) int {
		i, _ := slices.BinarySearch(energy, share*energy[len(energy)-1])
		return i / channels
	}
	for stage, share := range stages {
		from, to := timeOf(leadIn)*channels, (timeOf(share)+1)*channels
		t := Template{Stage: stage}
		var basis []float64
		for _, part := range parts {
			part = slices.Clone(part[from:to])
			kernel.Axpy(part, -kernel.Dot(basis, part), basis)
			if basis = part; shape.Normalise(part) {
				t.Taps = append(t.Taps, w.taps(part))
			}
		}
		if t.Taps == nil {
			continue
		}
		var sizes robust.Sample
		for _, event := range events {
			sizes.Add(max(t.at(event.RawMatrix().Data[:to+w.order()*channels]), 0))
		}
		if t.Size = sizes.Quantile(0.25); t.Size > 0 {
			templates, early = append(templates, t), append(early, (len(white)-to)/channels)
		}
	}
	return templates, early
}

// oscillates reports whether a waveform has several cycles on its largest channel. Then their phase may differ between events.
func oscillates(waveform *mat.Dense) bool {
	_, channels := waveform.Dims()
	values := waveform.RawMatrix().Data
	peak, lobes, sign := shape.Peak(values), 0, 0.0
	for i := peak % channels; i < len(values); i += channels {
		if 3*math.Abs(values[i]) > math.Abs(values[peak]) && values[i]*sign <= 0 {
			lobes, sign = lobes+1, values[i]
		}
	}
	return lobes >= fewestLobes
}

// hilbert shifts every frequency of each channel by a quarter cycle: h[k] = 2/(πk) for odd k.
func hilbert(x []float64, channels int) []float64 {
	y := make([]float64, len(x))
	for k := 1; k*channels < len(x); k += 2 {
		gain, lag := 2/(math.Pi*float64(k)), k*channels
		kernel.Axpy(y[lag:], gain, x[:len(x)-lag])
		kernel.Axpy(y, -gain, x[lag:])
	}
	return y
}
