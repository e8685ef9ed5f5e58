package measure

import "math"

const (
	// An event lasts while it exceeds this share of its main peak.
	edgeShare = 0.1
	// A further phase or crest belongs to an event only if it passes the noise so many times.
	clearly = 2.5
	// A peak is smoothed until the noise, were it white, is this share of it.
	peakPrecision = 0.02
)

// wave measures a transient of one or a few phases.
func (s *signal) wave(noise float32, atom *outline) Values {
	v, onset := s.waveAfter(s.peak-atom.before, noise, atom)
	if onset < s.peak-atom.before-atom.lead/2 { // the event began before its atom, and has lifted its own baseline
		v, _ = s.waveAfter(onset, noise, atom)
	}
	return v
}

// waveAfter takes the baseline from before a sample. It also returns the sample at which the main phase begins.
func (s *signal) waveAfter(begin int, noise float32, atom *outline) (v Values, onset int) {
	var ok bool
	if s.base, ok = s.baseline(begin, atom); !ok {
		return nulls, begin
	}
	_, rough := s.highest(s.peak, s.peak, atom.quiet/4)
	if !(rough > 0) {
		return nulls, begin
	}
	from, _ := s.crossing(s.peak, -1, rough/2, noise)
	to, _ := s.crossing(s.peak, 1, rough/2, noise)
	tooNoisy := noise / (peakPrecision * rough)
	width := int(min(tooNoisy*tooNoisy, (to-from)/4))
	peak, height := s.highest(int(from), int(to)+1, width)
	if !(height > 0) {
		return nulls, begin
	}

	top := nearest(peak)
	first, last := s.edge(top, -1, height, to-from, noise, width), s.edge(top, 1, height, to-from, noise, width)
	if s.cutBefore && !first.ok || s.cutAfter && !last.ok {
		return nulls, begin
	}
	if after := s.peak + atom.after + atom.lead; !last.ok && s.holds(after+atom.quiet) { // it may have settled at another level
		settled := *s
		settled.base = mean(s.values[after : after+atom.quiet])
		if fall := height - s.sign*(settled.base-s.base); fall > height/2 {
			last = settled.edge(top, 1, fall, to-from, noise, width)
		}
	}
	v = nulls
	v[PeakToPeak] = max(height, first.high, last.high) + max(first.low, last.low)
	if high, ok := s.crossing(top, -1, 0.9*height, noise); ok && first.mainOK && high > first.main {
		v[Rise] = high - first.main
	}
	if low, ok := s.crossing(top, 1, height/math.E, noise); ok && low > peak {
		v[Decay] = low - peak
	}
	if first.ok {
		v[Onset] = first.at
	}
	if first.ok && last.ok {
		// Half as far again on each side holds most of what lies under a tenth: of an exponential, 97% instead of 90%.
		from, to := max(nearest(first.at-first.flank/2), 0), min(nearest(last.at+last.flank/2)+1, len(s.values))
		v[Duration], v[Area] = last.at-first.at, sum(s.values[from:to])-s.base*float32(to-from)
	}
	return v, int(first.main)
}

// baseline returns the level before a wave that begins at a sample.
func (s *signal) baseline(begin int, atom *outline) (float32, bool) {
	stop := begin - atom.lead
	if stop < 1 {
		stop = min(begin, 1)
	}
	if stop < 1 {
		return 0, false
	}
	return mean(s.values[max(stop-atom.quiet, 0):stop]), true
}

// side is one half of a wave, from its main peak outwards.
type side struct {
	main, at   float32 // where the main phase ends, and where the last does
	mainOK, ok bool    // the signal goes on that far
	flank      float32 // the length of the last phase's outer flank
	high, low  float32 // the heights of further phases of the main one's sign, and of the other
}

// edge follows a wave outwards from its main peak, which is span wide at half its height. Another phase belongs to it if it has the opposite sign, stands out,
// begins no later than it took the last one to fall, and is not far flatter than the main one, as a high-pass's side lobe is.
func (s *signal) edge(peak, step int, height, span, noise float32, width int) (e side) {
	level, phase := edgeShare*height, *s
	e.at, e.ok = phase.crossing(peak, step, level, noise)
	e.main, e.mainOK, e.flank = e.at, e.ok, abs(e.at-float32(peak))
	for e.ok {
		phase = phase.flipped()
		begin := nearest(e.at) + step
		end := begin + step*(int(e.flank)+1)
		near, size := phase.highest(min(begin, end), max(begin, end), width)
		if size < level {
			break
		}
		outer, ok := phase.crossing(nearest(near), step, level, noise)
		top, size := phase.highest(min(begin, nearest(outer)), max(begin, nearest(outer)), width)
		if length := float32(step) * (outer - e.at); size < max(level, clearly*noise) || length < 1 || size/length < edgeShare*height/span {
			break
		}
		if phase.sign == s.sign {
			e.high = max(e.high, size)
		} else {
			e.low = max(e.low, size)
		}
		e.at, e.ok, e.flank = outer, ok, abs(outer-top)
	}
	return e
}
