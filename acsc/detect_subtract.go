package acsc

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/measure/subtract"
)

// detectedSignal is what a Detection remembers of its signal.
type detectedSignal struct {
	rateHz  float64
	samples int
	gains   []float64 // of each channel: from its unit to its group's
}

func (d *detector) signal(channels [][]float64) detectedSignal {
	s := detectedSignal{d.rateHz, len(channels[0]), make([]float64, len(channels))}
	for _, c := range d.cohorts {
		for row, channel := range c.channels {
			s.gains[channel] = c.gains[row]
		}
	}
	return s
}

// eachRow calls visit for each channel of each event that keep takes, with the index of the event's atom and of that channel's row.
func (d *Detection) eachRow(keep func(DetectedEvent) bool, visit func(e DetectedEvent, atom, row, channel int)) {
	for _, e := range d.Events {
		k := slices.IndexFunc(d.Atoms, func(a DetectedAtom) bool { return a.Group == e.Group && a.ID == e.Atom })
		switch {
		case k < 0 || keep != nil && !keep(e):
		case e.Group == "":
			visit(e, k, 0, e.Channel)
		default:
			for row, channel := range d.Atoms[k].Rows {
				visit(e, k, row, channel)
			}
		}
	}
}

// outline is an atom's length and the place of its peak, which cost too much to find for each event.
type outline struct{ length, peak int }

func (d *Detection) outlines() []outline {
	outlines := make([]outline, len(d.Atoms))
	for k, a := range d.Atoms {
		outlines[k] = outline{len(a.Waveform) / max(len(a.Rows), 1), a.PeakIndex()}
	}
	return outlines
}

// Fitted returns what the events explain of each channel's filtered signal, at the signal's own rate: each event's atom, in its
// last shape, at the event's full Amplitude. keep chooses the events, and nil takes all.
func (d *Detection) Fitted(keep func(DetectedEvent) bool) [][]float64 {
	fitted, outlines := make([][]float64, len(d.signal.gains)), d.outlines()
	for c := range fitted {
		fitted[c] = make([]float64, d.signal.samples)
	}
	step := d.RateHz / d.signal.rateHz
	d.eachRow(keep, func(e DetectedEvent, k, row, channel int) {
		waveform, o := d.Atoms[k].Waveform, outlines[k]
		height := waveform[max(slices.Index(d.Atoms[k].Rows, e.Channel), 0)*o.length+o.peak]
		size := e.Amplitude / height * d.signal.gains[e.Channel] / d.signal.gains[channel]
		onset := e.Seconds*d.signal.rateHz - float64(o.peak)/step
		for i := max(int(math.Ceil(onset-1e-6)), 0); i < d.signal.samples && (float64(i)-onset)*step < float64(o.length-1)+1e-6; i++ {
			fitted[channel][i] += size * between(waveform[row*o.length:][:o.length], (float64(i)-onset)*step)
		}
	})
	return fitted
}

// between interpolates with a Catmull-Rom spline.
func between(values []float64, place float64) float64 {
	i := int(math.Floor(place))
	at := func(i int) float64 { return values[min(max(i, 0), len(values)-1)] }
	a, b, c, d, t := at(i-1), at(i), at(i+1), at(i+2), place-float64(i)
	return b + t*(c-a+t*(2*a-5*b+4*c-d+t*(3*(b-c)+d-a)))/2
}

// Subtract returns copies of the channels that were given to [Detect], unfiltered, without the events that keep chooses; nil takes all.
// An event leaves its own channel, or all those of its group. Samples away from the events stay exactly as they are.
//
// The shape that is taken off comes from these channels, not from the atom, which lacks what the filters removed.
func (d *Detection) Subtract(keep func(DetectedEvent) bool, channels ...[]float64) ([][]float64, error) {
	if d.signal.samples == 0 {
		return nil, errors.New("this Detection is not from Detect, so it does not know its signal")
	}
	if len(channels) != len(d.signal.gains) || slices.ContainsFunc(channels, func(c []float64) bool { return len(c) != d.signal.samples }) {
		return nil, fmt.Errorf("the events were found in %d channels of %d samples: give those", len(d.signal.gains), d.signal.samples)
	}
	classes, outlines := make([][]subtract.Class, len(channels)), d.outlines()
	step := d.RateHz / d.signal.rateHz
	for c := range classes {
		for _, o := range outlines {
			classes[c] = append(classes[c], subtract.Class{Before: int(float64(o.peak) / step), After: int(float64(o.length-1-o.peak) / step)})
		}
	}
	d.eachRow(keep, func(e DetectedEvent, k, _, channel int) {
		classes[channel][k].Events = append(classes[channel][k].Events, subtract.Event{Sample: e.Sample, Size: e.Amplitude * d.signal.gains[e.Channel]})
	})
	cleaned := make([][]float64, len(channels))
	for c, samples := range channels {
		cleaned[c] = slices.Clone(samples)
		subtract.From(cleaned[c], classes[c])
	}
	return cleaned, nil
}
