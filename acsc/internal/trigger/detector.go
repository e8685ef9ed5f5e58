package trigger

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// medianDeviations is the median magnitude of normal noise, in one dimension and in two.
var medianDeviations = [...]float64{1: 0.6745, 2: 1.1774}

// leastNoise is a share of the calibration's. From a silence, σ would take long to come back.
const leastNoise = 0.25

// Counts is what a detector passed over.
type Counts struct {
	Missing, Clipped, Repeated int64 // samples
	Withheld                   int64 // firings
}

// Detector runs a design. What it does depends on the samples and their numbers, and not on how they come in blocks.
type Detector struct {
	Counts
	front
	gate
	level float64
	next  int64 // the number of the next sample; negative before the first

	ring    []float64 // the filtered signal twice over, so that its end is always in one piece
	head    int
	values  []float64 // each template's correlation
	medians []float64 // of their magnitudes
	tracked int       // samples that the medians have seen
	rival   float64   // the fading peak of the rivals' correlations
	fade    float64
}

// NewDetector returns a detector that fires at a level, and leaves refractory samples between firings.
func NewDetector(d *Design, level float64, refractory int64) *Detector {
	t := &Detector{front: newFront(d), gate: newGate(d.HoldOff, refractory), level: level, next: -1}
	longest := 0
	for _, template := range d.Templates {
		longest, t.medians = max(longest, len(template.Taps[0])), append(t.medians, template.Median)
	}
	t.ring, t.values = make([]float64, 2*longest), make([]float64, len(d.Templates))
	t.fade = math.Exp(-2 * float64(d.Stride) / float64(d.Span))
	return t
}

// Feed takes a row of samples for each channel, from the number first on, and calls fire for each firing.
func (t *Detector) Feed(first int64, block [][]float64, fire func(sample int64, atom int, score float64)) {
	t.scan(first, block, func(sample int64) {
		score, atom := t.score(t.design.Rule)
		switch {
		case !(score >= t.level) || !t.begins(sample):
		case !t.settled():
			t.Withheld++
		case t.allows(sample):
			fire(sample, atom, score)
		}
	})
}

// scan calls judge whenever there are new correlations.
func (t *Detector) scan(first int64, block [][]float64, judge func(sample int64)) {
	if t.next >= 0 && first > t.next {
		t.Missing += first - t.next
		t.interrupt()
	}
	repeated := min(max(t.next-first, 0), int64(len(block[0])))
	t.Repeated += repeated
	t.next = max(t.next, first+int64(len(block[0])))
	for i := int(repeated); i < len(block[0]); i++ {
		switch t.take(block, i) {
		case Missing:
			t.Missing++
		case Clipped:
			t.Clipped++
		default:
			if t.age == 1 {
				clear(t.ring)
			}
			if sample := first + int64(i); sample%int64(t.design.Stride) == 0 {
				t.correlate()
				judge(sample)
			}
		}
	}
}

func (t *Detector) settled() bool { return t.age > t.design.Settle && !t.stuck }

func (t *Detector) correlate() {
	d, half := t.design, len(t.ring)/2
	copy(t.ring[t.head:], t.filtered)
	copy(t.ring[t.head+half:], t.filtered)
	t.head = (t.head + len(t.filtered)) % half
	past := t.ring[t.head:][:half]

	// Each median moves towards its value by a fixed ratio, which no event can hurry. It moves faster at first,
	// since today's noise need not be that of the calibration.
	step := 0.0
	if t.settled() {
		t.tracked = min(t.tracked+d.Stride, d.Memory)
		step = float64(d.Stride) / float64(min(t.tracked+d.Memory/16+d.Stride, d.Memory))
	}
	t.rival *= t.fade
	for k := range d.Templates {
		template := &d.Templates[k]
		v := template.at(past)
		t.values[k] = v
		t.medians[k] = max(t.medians[k]*(1+math.Copysign(step, math.Abs(v)-t.medians[k])), leastNoise*template.Median)
		if template.Rival {
			t.rival = max(t.rival, v)
		}
	}
}

// at returns the correlation with the end of a signal.
func (t *Template) at(past []float64) float64 {
	past = past[len(past)-len(t.Taps[0]):]
	v := kernel.Dot(t.Taps[0], past)
	if len(t.Taps) == 1 {
		return v
	}
	w := kernel.Dot(t.Taps[1], past)
	return math.Sqrt(v*v + w*w)
}

// noise returns the standard deviation of a template's correlation.
func (t *Detector) noise(k int) float64 {
	return t.medians[k] / medianDeviations[len(t.design.Templates[k].Taps)]
}

// eligible reports whether a template may fire now.
func (t *Detector) eligible(k, firstStage int) bool {
	template := &t.design.Templates[k]
	return t.values[k] > t.rival && !template.Rival && template.Stage >= firstStage
}

// score returns the highest score, and the atom that explains most of the signal.
func (t *Detector) score(r Rule) (score float64, atom int) {
	largest := 0.0
	for k, v := range t.values {
		if !t.eligible(k, r.FirstStage) {
			continue
		}
		template := &t.design.Templates[k]
		score = max(score, v/max(r.Deviations*t.noise(k), r.Share*template.Size))
		if v > largest {
			largest, atom = v, template.Atom
		}
	}
	return score, atom
}

// gate lets a waveform fire once, at its beginning or not at all.
type gate struct {
	holdOff, refractory int64
	passedAt, firedAt   int64
}

func newGate(holdOff int, refractory int64) gate {
	g := gate{int64(holdOff), refractory, math.MinInt64 / 2, math.MinInt64 / 2}
	if refractory > 0 {
		g.holdOff = min(g.holdOff, refractory)
	}
	return g
}

// begins notes a score at the level, and reports whether it is the first of a waveform.
func (g *gate) begins(sample int64) bool {
	first := sample-g.passedAt > g.holdOff
	g.passedAt = sample
	return first
}

// allows notes a firing, unless it is too soon after the last.
func (g *gate) allows(sample int64) bool {
	if sample-g.firedAt < g.refractory {
		return false
	}
	g.firedAt = sample
	return true
}
