package measure

// burst measures an oscillation that waxes and wanes. It lasts while its crests, of either sign, stand out.
func (s *signal) burst(noise float32, period int) Values {
	// The atom's peak may lie a cycle or two from the event's own.
	down := s.flipped()
	peak, height := s.highest(s.peak-2*period, s.peak+2*period, 1)
	_, depth := down.highest(nearest(peak)-period, nearest(peak)+period, 1)
	if !(height > 0 && depth > 0) {
		return nulls
	}
	centred := *s
	centred.peak = nearest(peak)
	var count crossings
	level := min(max(edgeShare*height, clearly*noise), height/2)
	first, back, firstOK := centred.crests(-1, level, period, &count)
	last, ahead, lastOK := centred.crests(1, level, period, &count)
	if s.cutBefore && !firstOK || s.cutAfter && !lastOK {
		return nulls
	}
	v := nulls
	_, height = s.highest(int(first), int(last), 1)
	_, depth = down.highest(int(first), int(last), 1)
	if v[PeakToPeak] = height + depth; back+ahead >= 2 {
		v[Frequency] = count.frequency()
	}
	if firstOK {
		v[Onset] = first
	}
	if firstOK && lastOK {
		v[Duration], v[Area] = last-first, s.rectified(first, last)
	}
	return v
}

// crests goes from the peak through the half cycles that reach a level and last at most longest samples.
// It returns the zero crossing that ends the last, and how many follow the peak's own. ok is false if the signal ends first.
func (s *signal) crests(step int, level float32, longest int, count *crossings) (end float32, crests int, ok bool) {
	half, begin := *s, s.peak
	for n := 0; ; n++ {
		i := begin
		for half.holds(i) && half.at(i) > 0 {
			i += step
		}
		if !half.holds(i) {
			return float32(i - step), max(n-1, 0), false
		}
		if i == begin {
			return float32(begin), max(n-1, 0), true
		}
		_, height := half.highest(min(begin, i-step), max(begin, i-step), 1)
		if n > 0 && (height < level || step*(i-begin) > longest) {
			return end, n - 1, true
		}
		inside, outside := half.at(i-step), half.at(i)
		end = float32(i) + float32(step)*outside/(inside-outside)
		count.add(float64(step)*(float64(n)+0.5), float64(end), float64(height/level))
		half, begin = half.flipped(), i
	}
}

// crossings fits a line to the times of zero crossings over their numbers. Noise moves a crossing in inverse
// proportion to its crest's height, so each counts with the square of that.
type crossings struct{ w, wn, wt, wnn, wnt float64 }

func (c *crossings) add(number, time, height float64) {
	w := height * height
	c.w, c.wn, c.wt, c.wnn, c.wnt = c.w+w, c.wn+w*number, c.wt+w*time, c.wnn+w*number*number, c.wnt+w*number*time
}

// frequency is in cycles per sample, and NaN without two crossings.
func (c *crossings) frequency() float32 {
	halfPeriod := (c.w*c.wnt - c.wn*c.wt) / (c.w*c.wnn - c.wn*c.wn)
	return float32(0.5 / halfPeriod)
}
