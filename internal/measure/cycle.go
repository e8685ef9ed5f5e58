package measure

import "github.com/acscflow/acscflow/internal/buffer"

// Crests and troughs are sought in the mean over this share of a cycle, which keeps its first four harmonics.
const cycleSmoothing = 10

// periodAt returns the shorter distance to the cycles beside an event, since the longer may span a pause.
// A cycle lasts from half to twice its atom's period.
func (m *Meter) periodAt(i int) int {
	events, usual := m.events, m.eventAtom[i].period
	period := 0
	for _, step := range [...]int{-1, 1} {
		j := i + step
		for j >= 0 && j < len(events) && !m.eventAtom[j].Rhythm {
			j += step
		}
		if j < 0 || j >= len(events) {
			continue
		}
		if distance := step * (events[j].Peak - events[i].Peak); 2*distance <= 5*usual && (period == 0 || distance < period) {
			period = distance
		}
	}
	if period == 0 {
		return usual
	}
	return max(period, usual/2, 2)
}

// cycle measures one cycle of a rhythm, between the two extremes beside its own. As in Cole and Voytek's
// cycle-by-cycle analysis, the zero crossings of a narrow band divide the half cycles, and the extremes are the broad signal's.
func (m *Meter) cycle(s *signal, period int) Values {
	m.sums = buffer.Resized(m.sums, len(s.values)+1)
	m.sums[0] = 0
	var total float32
	for i, v := range s.values {
		total += v
		m.sums[i+1] = total
	}
	band := narrowBand{sums: m.sums, short: period / 6, long: 2 * period / 3, sign: s.sign}
	centre := s.peak
	for away := 1; band.at(centre) <= 0; away++ {
		if centre = s.peak + away/2*(1-2*(away%2)); away > period/2 || !s.holds(centre) {
			return nulls
		}
	}
	from, first, firstOK := band.crossings(centre, -1, period/8)
	to, last, lastOK := band.crossings(centre, 1, period/8)
	if !firstOK || !lastOK {
		return nulls
	}
	width, down := period/cycleSmoothing, s.flipped()
	begin, depthBefore := down.highest(first, from, width)
	peak, height := s.highest(from, to, width)
	end, depthAfter := down.highest(to, last, width)
	if !(begin < peak && peak < end) {
		return nulls
	}
	v := nulls
	s.base = mean(s.values[nearest(begin):max(nearest(end), nearest(begin)+1)])
	v[Onset], v[Duration], v[Frequency] = begin, end-begin, 1/(end-begin)
	v[PeakToPeak], v[Area] = height+(depthBefore+depthAfter)/2, s.rectified(begin, end)
	if v[Rise], v[Decay] = peak-begin, end-peak; s.sign < 0 { // the event is a trough, which the signal falls to and rises from
		v[Rise], v[Decay] = v[Decay], v[Rise]
	}
	return v
}

// narrowBand is the mean over short samples on each side, less that over long ones, from a signal's running sums.
type narrowBand struct {
	sums        []float32
	short, long int
	sign        float32
}

func (b *narrowBand) at(i int) float32 {
	last := len(b.sums) - 1
	from, to := max(i-b.short, 0), min(i+b.short+1, last)
	wideFrom, wideTo := max(i-b.long, 0), min(i+b.long+1, last)
	// Multiplied out, since only the sign counts.
	return b.sign * ((b.sums[to]-b.sums[from])*float32(wideTo-wideFrom) - (b.sums[wideTo]-b.sums[wideFrom])*float32(to-from))
}

// crossings returns the next two zero crossings from a positive sample, which lie at least a few samples apart.
// The band is smooth, so it is looked at in steps of a quarter of that.
func (b *narrowBand) crossings(from, step, least int) (first, second int, ok bool) {
	holds := func(i int) bool { return i >= 0 && i < len(b.sums)-1 }
	stride := step * max(least/4, 1)
	first = from
	for holds(first) && b.at(first) > 0 {
		first += stride
	}
	second = first + step*max(least, 1)
	for holds(second) && b.at(second) <= 0 {
		second += stride
	}
	return first, second, holds(second)
}
