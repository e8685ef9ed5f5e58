package dsp

import (
	"math"
	"slices"
)

// A wild sample, such as a lost packet or a flipped bit, leaves its neighbours undisturbed. A real peak, however sharp,
// has passed an amplifier, and has shoulders. So a sample is wild if the signal around it is many times smoother than
// its departure, once it and perhaps a few others of its kind are left out.
const (
	wildPast       = 6             // samples around a suspect that it is judged on
	wildFuture     = causalContext // so that a causal plan waits no longer for them
	wildAlone      = 8             // departure over roughness; the sharpest spikes and beats on record reach about 5
	wildCompany    = 16            // the same for several, since a narrow peak between two samples has low shoulders
	noiseRoughness = 2             // usual steps: what the largest of ten steps of noise mostly exceeds
	longestWild    = 2             // samples in a row; three can be an action potential
	mostWild       = 4             // around one suspect, and always fewer than the sound ones

	// Only a sample whose jerk, its third difference, far exceeds those in the calmer of the two cells before its own is a suspect.
	// That keeps the cost to one pass. Cells lie on a fixed grid, so that every window has the same suspects.
	wildCell    = 32
	suspectJerk = 8
	wildReach   = 3*wildCell + 2 // into the past
)

// mend returns raw, which begins at source sample first, with its wild samples bridged. It copies raw if there are any.
// Samples before the source sample needed serve only as context.
func (w *workspace) mend(raw []float64, first, needed int64) []float64 {
	mended, copied := raw, false
	var earlier, latest float64 // mean jerks of the two cells before
	for start := int(floorDiv(first, wildCell)*wildCell - first); start < len(raw); start += wildCell {
		from, to := max(start, 0), min(start+wildCell, len(raw))
		limit := suspectJerk * min(earlier, latest)
		total, within := jerks(raw, from, to, limit)
		earlier, latest = latest, total/wildCell
		for i := int(max(int64(from), needed-first)); i < to && !within; i++ {
			if _, calm := jerks(raw, i, i+1, limit); calm {
				continue
			}
			value, wild := judge(raw, i)
			if !wild {
				continue
			}
			if !copied {
				w.mended = append(w.mended[:0], raw...)
				mended, copied = w.mended, true
			}
			mended[i] = value
		}
	}
	return mended
}

// jerks sums the third differences that x[from:to] lie in the middle of, and reports whether all are known to be within a limit.
func jerks(x []float64, from, to int, limit float64) (total float64, within bool) {
	if from < 2 || to+2 > len(x) {
		return 0, false
	}
	within = true
	a, b, c := x[from-2], x[from-1], x[from]
	for _, d := range x[from+1 : to+2] {
		jerk := math.Abs(d - a + 3*(b-c))
		total += jerk
		if !(jerk <= limit) {
			within = false
		}
		a, b, c = b, c, d
	}
	return total, within
}

// neighbourhood is the usable signal around a suspect.
type neighbourhood struct {
	x   []float64
	out [wildPast + 1 + wildFuture]bool // left out as wild
}

// judge reports whether x[i] is wild, and if so what its sound neighbours put in its place.
func judge(x []float64, i int) (value float64, wild bool) {
	if !usable(x[i]) {
		return 0, false
	}
	from, to := i, i+1
	for from > max(i-wildPast, 0) && usable(x[from-1]) {
		from--
	}
	for to < min(i+1+wildFuture, len(x)) && usable(x[to]) {
		to++
	}
	if to-from <= wildFuture {
		return 0, false
	}
	n, suspect := neighbourhood{x: x[from:to]}, i-from
	var distances [len(n.out)]float64
	next, ratio := suspect, float64(wildAlone)
	for count := 1; count <= min(mostWild, (len(n.x)-1)/2); count++ {
		n.out[next] = true
		var bridged [len(n.out)]float64
		departure, ok := n.bridge(bridged[:len(n.x)])
		if !ok {
			break
		}
		if departure > ratio*roughness(bridged[:len(n.x)]) && departure > ratio*noiseRoughness*usualStep(x[max(i-2*wildCell, 0):from], bridged[:len(n.x)]) {
			value, wild = bridged[suspect], true // and go on, since the bridge may rest on a smaller wild sample
		}
		if count == 1 {
			n.measure(distances[:len(n.x)])
		}
		distances[next] = -1
		next, ratio = slices.Index(distances[:], slices.Max(distances[:len(n.x)])), wildCompany
	}
	return value, wild
}

// bridge copies the signal with straight lines across what is left out, and returns the least departure from them.
// It fails if what is left out could be a wave.
func (n *neighbourhood) bridge(dst []float64) (departure float64, ok bool) {
	if last := len(dst) - 1; n.crowdsEdge(0, 1) || n.crowdsEdge(last, -1) {
		return 0, false
	}
	copy(dst, n.x)
	departure = math.Inf(1)
	for start := 0; start < len(dst); start++ {
		stop := start
		for stop < len(dst) && n.out[stop] {
			stop++
		}
		if stop-start > longestWild {
			return 0, false
		}
		for i := start; i < stop; i++ {
			switch {
			case start == 0:
				dst[i] = n.x[stop]
			case stop == len(dst):
				dst[i] = n.x[start-1]
			default:
				dst[i] = n.x[start-1] + (n.x[stop]-n.x[start-1])*float64(i-start+1)/float64(stop-start+1)
			}
			departure = min(departure, math.Abs(n.x[i]-dst[i]))
		}
		start = stop
	}
	return departure, true
}

// crowdsEdge reports whether what is left out at an end is parted from more by a single sample.
// Nothing shows that it ends there, so together they may be the flank of a real wave.
func (n *neighbourhood) crowdsEdge(end, inward int) bool {
	i := end
	for n.out[i] {
		i += inward
	}
	return i != end && n.out[i+inward]
}

// measure gives each sample's distance from a line that a few wild ones do not tilt.
func (n *neighbourhood) measure(distances []float64) {
	var scratch [len(n.out)]float64
	for i := range len(n.x) - 1 {
		scratch[i] = n.x[i+1] - n.x[i]
	}
	slope := median(scratch[:len(n.x)-1])
	for i, v := range n.x {
		distances[i] = v - slope*float64(i)
	}
	level := median(scratch[:copy(scratch[:], distances)])
	for i, d := range distances {
		distances[i] = math.Abs(d - level)
	}
}

// roughness is the largest step or the largest bend, whichever is less: noise has small steps, and a steep wave small bends.
func roughness(x []float64) float64 {
	steps, bends := math.Abs(x[1]-x[0]), 0.0
	for i := 2; i < len(x); i++ {
		steps, bends = max(steps, math.Abs(x[i]-x[i-1])), max(bends, math.Abs(x[i]-2*x[i-1]+x[i-2]))
	}
	return min(steps, bends)
}

// usualStep is the median of the steps that are not 0. It keeps a calm moment in noise, or in a coarse signal,
// from passing for smoothness. Pulses on a constant line are all its signal, and are never wild.
func usualStep(parts ...[]float64) float64 {
	steps := make([]float64, 0, 3*wildCell)
	for _, x := range parts {
		for i := 1; i < len(x); i++ {
			if step := math.Abs(x[i] - x[i-1]); step > 0 && usable(step) {
				steps = append(steps, step)
			}
		}
	}
	if len(steps) == 0 {
		return math.Inf(1)
	}
	return median(steps)
}
