// Package modes finds out whether an atom's events fall in two modes, of shape, place or size.
//
// Similarity cannot tell that: two units may correlate at 0.97, and one unit's events may differ by more. What tells two
// waveforms from one that varies is a dip in the density of the events between them.
package modes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

const (
	// components of the events' differences are searched, beside their size.
	components = 4
	// leastDip is in standard deviations of a Poisson count. It takes over 16 events on each side of an empty valley.
	leastDip = 4.0
)

// Event is one occurrence of the atom.
type Event struct {
	// Difference is from the atom, at size 1. Size is a logarithm, so both are in units of the event.
	Difference []float64
	Size       float64
	// Pause is the time since the atom's last event.
	Pause float64
}

// Mode describes some of the events.
type Mode struct {
	Events, Size, SquaredSize float64 // the last two are means
	Difference                []float64
}

// point is an event's principal components, and last its size.
type point [components + 1]float64

// Split returns the two modes of events in order of time, the larger first, and whether there are two.
// Without bySize, sizes are not looked at.
func Split(events []Event, bySize bool) (modes [2]Mode, found bool) {
	if float64(len(events)) < 2*leastDip*leastDip {
		return modes, false
	}
	points := project(events, bySize)
	var best []bool
	deepest := leastDip
	along := make([]float64, len(points))
	for _, direction := range directions(points) {
		for i := range points {
			along[i] = direction.dot(&points[i])
		}
		depth, valley := dip(slices.Sorted(slices.Values(along)))
		if depth <= deepest {
			continue
		}
		sides := make([]bool, len(points))
		for i := range sides {
			sides[i] = along[i] > valley
		}
		if pair := describe(events, sides); !oneUnit(events, sides, pair) {
			best, deepest, modes = sides, depth, pair
		}
	}
	if modes[1].Events > modes[0].Events {
		modes[0], modes[1] = modes[1], modes[0]
	}
	return modes, best != nil
}

// project finds the principal components by power iteration. No event counts for more than twice the median one,
// or artifacts would take them all.
func project(events []Event, bySize bool) []point {
	const iterations, enough = 6, 512
	var norms robust.Sample
	scales := make([]float64, len(events))
	for i, e := range events {
		scales[i] = shape.Norm(e.Difference)
		norms.Add(scales[i])
	}
	limit := 2 * norms.Quantile(0.5)
	for i, norm := range scales {
		scales[i] = min(limit/max(norm, 1e-300), 1)
	}
	points, stride := make([]point, len(events)), robust.Stride(len(events), enough)
	var axes [][]float64
	for c := range components {
		axis := slices.Clone(events[(2*c+1)*len(events)/(2*components)].Difference)
		next := make([]float64, len(axis))
		for range iterations {
			clear(next)
			for i := 0; i < len(events); i += stride {
				kernel.Axpy(next, scales[i]*scales[i]*kernel.Dot(axis, events[i].Difference), events[i].Difference)
			}
			for _, earlier := range axes {
				kernel.Axpy(next, -kernel.Dot(next, earlier), earlier)
			}
			shape.Normalise(next)
			axis, next = next, axis
		}
		axes = append(axes, axis)
		for i, e := range events {
			points[i][c] = kernel.Dot(axis, e.Difference)
		}
	}
	for i := 0; i < len(events) && bySize; i++ {
		points[i][components] = events[i].Size
	}
	return points
}

func (p *point) dot(q *point) (sum float64) {
	for c := range p {
		sum += p[c] * q[c]
	}
	return sum
}

// directions returns each axis, and the line between the two means that 2-means reaches from each.
func directions(points []point) (found []point) {
	const rounds = 4
	for c := range len(point{}) {
		var direction point
		direction[c] = 1
		found = append(found, direction)
		border := 0.0
		for i := range points {
			border += points[i][c] / float64(len(points))
		}
		for range rounds {
			var sums [2]point
			var counts [2]float64
			for i := range points {
				side := 0
				if direction.dot(&points[i]) > border {
					side = 1
				}
				counts[side]++
				for c, v := range &points[i] {
					sums[side][c] += v
				}
			}
			border = 0
			for c := range direction {
				low, high := sums[0][c]/max(counts[0], 1), sums[1][c]/max(counts[1], 1)
				direction[c], border = high-low, border+(high*high-low*low)/2
			}
		}
		found = append(found, direction)
	}
	return found
}

// dip returns the deepest valley in the density of sorted values: by how many standard deviations the count in a window
// there falls below the lesser of the highest counts on its two sides, and where it lies.
func dip(sorted []float64) (depth, valley float64) {
	const bins = 64
	// The range leaves out a few values at each end, which could not make a mode.
	spare := int(leastDip)
	low, high := sorted[spare], sorted[len(sorted)-1-spare]
	if !(high > low) {
		return 0, 0
	}
	var below [bins + 1]float64
	for bin, i := 1, spare; bin <= bins; bin++ {
		for i < len(sorted)-spare && (bin == bins || sorted[i] < low+(high-low)*float64(bin)/bins) {
			i++
		}
		below[bin] = float64(i - spare)
	}
	for width := 2; width <= bins/4; width *= 2 {
		count := func(first int) float64 { return below[first+width] - below[first] }
		var highestFrom [bins + 2]float64
		for first := bins - width; first >= 0; first-- {
			highestFrom[first] = max(highestFrom[first+1], count(first))
		}
		before := 0.0
		for first := width; first+2*width <= bins; first++ {
			before = max(before, count(first-width))
			crest := min(before, highestFrom[first+width])
			// Among thousands of events any unevenness is significant, so the valley must also be under half as high.
			if z := (crest - count(first)) / math.Sqrt(max(crest+count(first), 1)); z > depth && count(first) < crest/2 {
				depth, valley = z, low+(high-low)*(float64(first)+float64(width)/2)/bins
			}
		}
	}
	return depth, valley
}

func describe(events []Event, sides []bool) (modes [2]Mode) {
	for side := range modes {
		m := &modes[side]
		m.Difference = make([]float64, len(events[0].Difference))
		for i, e := range events {
			if sides[i] == (side == 1) {
				m.Events, m.Size, m.SquaredSize = m.Events+1, m.Size+e.Size, m.SquaredSize+e.Size*e.Size
				kernel.Axpy(m.Difference, 1, e.Difference)
			}
		}
		m.Size, m.SquaredSize = m.Size/m.Events, m.SquaredSize/m.Events
		floats.Scale(1/m.Events, m.Difference)
	}
	return modes
}

// oneUnit reports that two modes which differ mostly in size have one source. Two units take turns, if only in bouts. After a change
// of gain or of noise, one size follows the other for good; and in a burst, the smaller comes after the shorter pauses.
func oneUnit(events []Event, sides []bool, modes [2]Mode) bool {
	if math.Abs(modes[0].Size-modes[1].Size) < floats.Distance(modes[0].Difference, modes[1].Difference, 2) {
		return false
	}
	var pauses [2]robust.Sample // of the smaller size, and of the larger
	turns, upperIsLarger := 0.0, modes[1].Size > modes[0].Size
	for i, e := range events {
		if i > 0 && sides[i] != sides[i-1] {
			turns++
		}
		if sides[i] == upperIsLarger {
			pauses[1].Add(e.Pause)
		} else {
			pauses[0].Add(e.Pause)
		}
	}
	byChance := 2 * modes[0].Events * modes[1].Events / float64(len(events))
	return turns < byChance/5 || pauses[0].Quantile(0.5) < pauses[1].Quantile(0.5)/2
}

// Apart describes all of some events as one mode, and returns by what share of their size that differs from their atom.
// The product of two halves' means leaves their noise out.
func Apart(events []Event) (all Mode, distance float64) {
	if float64(len(events)) < leastDip*leastDip {
		return all, 0
	}
	sides := make([]bool, len(events))
	all = describe(events, sides)[0]
	for i := range sides {
		sides[i] = i%2 == 1
	}
	halves := describe(events, sides)
	return all, math.Sqrt(max(kernel.Dot(halves[0].Difference, halves[1].Difference), 0))
}
