package measure

// signal is an event's own samples. Places in it may be fractions of a sample.
type signal struct {
	values      []float32
	start, peak int     // its place in the trial, and that of the atom's peak in it
	sign, base  float32 // the main peak is the highest of sign × (value − base)

	cutBefore, cutAfter bool // by a gap
}

func (s *signal) at(i int) float32 { return s.sign * (s.values[i] - s.base) }

func (s *signal) holds(i int) bool { return i >= 0 && i < len(s.values) }

// crossing returns where the signal falls through a level, on its way from a sample in a direction. ok is false if it ends first.
//
// The first sample below the level would come too early in noise. So the crossing is where Σ (signal − level) is largest,
// which is where the best-fitting monotonic curve crosses. The search ends clearly below the level, or as far again beyond the best place.
func (s *signal) crossing(from, step int, level, noise float32) (at float32, ok bool) {
	var total, most float32
	best, i := from, from+step
	for ; s.holds(i); i += step {
		above := s.at(i) - level
		if total += above; total > most {
			most, best = total, i
		} else if above < -3*noise || step*(i-best) > step*(best-from)+3 {
			break
		}
	}
	if !s.holds(i) && step*(i-best) <= max(step*(best-from)/4, 1) {
		return float32(best), false
	}
	inside, outside := s.at(best)-level, s.at(best+step)-level
	if inside <= 0 || outside > 0 {
		return float32(best), true
	}
	return float32(best) + float32(step)*inside/(inside-outside), true
}

// highest returns the place and the height of the largest mean of an odd number of samples, between two samples.
func (s *signal) highest(from, to, width int) (at, height float32) {
	half := min(width/2, (len(s.values)-1)/2)
	from = min(max(from, half), len(s.values)-1-half)
	to = max(min(to, len(s.values)-1-half), from)
	total := sum(s.values[from-half : from+half+1])
	best, most := from, s.sign*total
	for i := from + 1; i <= to; i++ {
		if total += s.values[i+half] - s.values[i-half-1]; s.sign*total > most {
			best, most = i, s.sign*total
		}
	}
	at, height = float32(best), most/float32(2*half+1)-s.sign*s.base
	if s.holds(best-half-1) && s.holds(best+half+1) {
		fallBefore := s.sign * (s.values[best+half] - s.values[best-half-1]) / float32(2*half+1)
		fallAfter := s.sign * (s.values[best-half] - s.values[best+half+1]) / float32(2*half+1)
		if fallBefore >= 0 && fallAfter >= 0 && fallBefore+fallAfter > 0 { // the vertex of the parabola through three means
			shift := (fallBefore - fallAfter) / (fallBefore + fallAfter) / 2
			return at + shift, height + shift*(fallBefore-fallAfter)/4
		}
	}
	return at, height
}

// flipped returns the signal upside down.
func (s *signal) flipped() signal {
	other := *s
	other.sign = -s.sign
	return other
}

// rectified returns Σ |signal| between two places.
func (s *signal) rectified(from, to float32) (total float32) {
	for _, v := range s.values[nearest(from):nearest(to)] {
		total += abs(v - s.base)
	}
	return total
}

func nearest(place float32) int { return int(place + 0.5) }
