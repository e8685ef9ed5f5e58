package measure

// An atom is a burst if so many successive half cycles reach a share of its peak.
const (
	burstCrests = 5
	burstShare  = 0.3
)

// atom is what its events' measures need to know of an Atom. It is worked out at the first of them.
type atom struct {
	Atom
	outline
	row          []float32 // on its peak's channel
	height, sign float32
	burst        bool
	period       int // in samples, of a burst or a rhythm

	length         int
	values, slopes [][]float32 // by channel, once they are needed
}

// outline says where an atom's wave lies, in samples from its peak.
type outline struct {
	before, after int
	// The baseline is the mean of quiet samples that end lead samples before the wave.
	lead, quiet int
	base        float32
}

// on returns the atom and its derivative on a channel.
func (a *atom) on(channel int) (values, slopes []float32) {
	if a.values[channel] == nil {
		both, row := make([]float32, 2*a.length), a.Waveform[channel*a.length:][:a.length]
		for i, v := range row {
			both[i], both[a.length+i] = float32(v), float32(row[min(i+1, a.length-1)]-row[max(i-1, 0)])/2
		}
		a.values[channel], a.slopes[channel] = both[:a.length], both[a.length:]
	}
	return a.values[channel], a.slopes[channel]
}

func (a *atom) describe(length int) {
	channels := len(a.Waveform) / length
	a.length, a.values, a.slopes = length, make([][]float32, channels), make([][]float32, channels)
	a.row, _ = a.on(a.PeakChannel)
	if a.height, a.sign = a.row[a.PeakIndex], 1; a.height < 0 {
		a.sign = -1
	}
	s := signal{values: a.row, peak: a.PeakIndex, sign: a.sign}
	height := abs(a.height)

	var count crossings
	_, back, _ := s.crests(-1, burstShare*height, length, &count)
	_, ahead, _ := s.crests(1, burstShare*height, length, &count)
	a.burst, a.period = back+ahead+1 >= burstCrests, length
	if cycles := count.frequency(); cycles > 0 {
		a.period = min(max(int(1/cycles+0.5), 2), length)
	}

	from, _ := s.crossing(s.peak, -1, height/2, 0)
	to, _ := s.crossing(s.peak, 1, height/2, 0)
	first, last := s.edge(s.peak, -1, height, to-from, 0, 1), s.edge(s.peak, 1, height, to-from, 0, 1)
	a.before, a.after = s.peak-int(first.at), int(last.at+1)-s.peak
	a.lead, a.quiet = a.before/2+1, max(int(to-from), 3)
	if base, ok := s.baseline(s.peak-a.before, &a.outline); ok {
		a.base = base
	}
}
