package subtract

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// variation is one way in which an event may depart from its template.
type variation struct {
	shape []float64
	// probe is shape less its best straight line, so that offset and drift do not count. It has norm 1.
	probe []float64
}

// variations returns, orthogonal to each other, the first-order changes of a template T in size, time and length: T, T′ and t T′.
func (t *template) variations() (found []variation) {
	n := len(t.shape)
	slope, stretch := make([]float64, n), make([]float64, n)
	for i := 1; i < n-1; i++ {
		slope[i] = t.shape[i+1] - t.shape[i-1]
		stretch[i] = float64(i-t.peak) * slope[i]
	}
	for _, shape := range [][]float64{slices.Clone(t.shape), slope, stretch} {
		v, size := variation{shape, withoutLine(shape)}, floats.Norm(shape, 2)
		for _, earlier := range found {
			share := floats.Dot(v.probe, earlier.probe)
			floats.AddScaled(v.probe, -share, earlier.probe)
			floats.AddScaled(v.shape, -share, earlier.shape)
		}
		if norm := floats.Norm(v.probe, 2); norm > size/10 { // or else it is little but a line and the earlier ones
			floats.Scale(1/norm, v.probe)
			floats.Scale(1/norm, v.shape)
			found = append(found, v)
		}
	}
	return found
}

func withoutLine(shape []float64) []float64 {
	centre, mean := float64(len(shape)-1)/2, floats.Sum(shape)/float64(len(shape))
	var moment, spread float64
	for i, v := range shape {
		moment, spread = moment+(float64(i)-centre)*v, spread+(float64(i)-centre)*(float64(i)-centre)
	}
	rest := make([]float64, len(shape))
	for i, v := range shape {
		rest[i] = v - mean - moment/spread*(float64(i)-centre)
	}
	return rest
}

// subtractVariations takes off each variation's fit to each event, times 1 − noise² / spread². The spread is that of
// the fits, and the noise that of the same fits between the events. So where events hardly differ, the background is left alone.
func (t *template) subtractVariations(samples []float64) {
	n := len(t.shape)
	whole := slices.DeleteFunc(slices.Clone(t.events), func(e window) bool { return e.stop-e.first < n })
	for _, v := range t.variations() {
		var fits, controls []float64
		for i, e := range whole {
			fits = append(fits, math.Abs(floats.Dot(v.probe, e.in(samples))))
			beside := e.onset + n
			if i+1 < len(whole) {
				beside = min(beside, (e.onset+whole[i+1].onset)/2)
			}
			if beside+n > len(samples) {
				continue
			}
			if control := floats.Dot(v.probe, samples[beside:beside+n]); finite(control) {
				controls = append(controls, math.Abs(control))
			}
		}
		if len(controls) == 0 {
			return
		}
		spread, noise := median(fits), median(controls)
		for i := 0; i < len(whole) && spread > noise; i++ {
			whole[i].add(samples, -(1-noise*noise/(spread*spread))*floats.Dot(v.probe, whole[i].in(samples)), v.shape)
		}
	}
}
