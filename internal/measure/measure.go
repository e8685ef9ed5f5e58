// Package measure describes each event of a coded trial by its own signal: the trial less the event's neighbours.
//
// The atom only says where to look, and whether the event is a wave, a burst or a rhythm's cycle.
package measure

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/buffer"
)

// The places in [Values], which are those of a result message.
const (
	Onset = iota // from the event's time
	Duration
	PeakToPeak
	Area
	Rise
	Decay
	Frequency
	Fit
	Count
)

// Values are one event's measures, in seconds and the signal's unit. NaN stands for null.
type Values [Count]float32

var (
	null  = float32(math.NaN())
	nulls = Values{null, null, null, null, null, null, null, null}
)

// Atom is a waveform with a row for each channel, end to end.
type Atom struct {
	ID                     int
	Waveform               []float64
	PeakChannel, PeakIndex int
	Rhythm                 bool
}

// Event is an atom whose peak has a height, and lies Offset samples from Peak.
type Event struct {
	Atom, Peak        int
	Offset, Amplitude float64
}

type span struct{ start, stop int }

type trial struct {
	samples []float32
	masked  []span
	events  []Event
}

// Meter measures the events of one dictionary. It allocates nothing for an event, and is not safe for concurrent use.
type Meter struct {
	atoms            map[int]*atom
	channels, length int
	rate             float32

	trial
	values    []Values
	eventAtom []*atom   // of each event
	noise     []float32 // of each channel, or 0 until it is needed
	own, rest []float32 // an event's signal, with and without its atom
	sums      []float32
	sorted    []float32
}

// NewMeter takes atoms of some channels at a rate in Hz.
func NewMeter(atoms []Atom, channels int, rateHz float64) *Meter {
	m := &Meter{atoms: make(map[int]*atom, len(atoms)), channels: channels, rate: float32(rateHz)}
	for _, a := range atoms {
		m.atoms[a.ID], m.length = &atom{Atom: a}, len(a.Waveform)/channels
	}
	return m
}

// Begin starts a trial: a row of samples for each channel, end to end, whose outer half atom is tapered.
func (m *Meter) Begin(samples []float32) {
	m.trial = trial{samples, m.masked[:0], m.events[:0]}
	m.noise, m.eventAtom = buffer.Zeroed(m.noise, m.channels), m.eventAtom[:0]
}

// Mask says that the samples from start up to stop carry no signal.
func (m *Meter) Mask(start, stop int) { m.masked = append(m.masked, span{start, stop}) }

// Add takes the trial's next event, in order of Peak.
func (m *Meter) Add(e Event) {
	a := m.atoms[e.Atom]
	if a.row == nil {
		a.describe(m.length)
	}
	m.events, m.eventAtom = append(m.events, e), append(m.eventAtom, a)
}

// Measure returns the values of the events that were added. They last until the next call.
func (m *Meter) Measure() []Values {
	m.values = m.values[:0]
	for i := range m.events {
		m.values = append(m.values, m.inSeconds(m.event(i)))
	}
	return m.values
}

// event returns an event's values with times in samples.
func (m *Meter) event(i int) Values {
	e, a := m.events[i], m.eventAtom[i]
	reach := 3 * m.length / 2 // as far as a margin is not tapered
	period := 0
	if a.Rhythm {
		period = m.periodAt(i)
		reach = 2 * period
	}
	s, ok := m.isolate(i, reach)
	if !ok {
		return nulls
	}
	var v Values
	switch {
	case a.Rhythm:
		v = m.cycle(&s, period)
	case a.burst:
		v = s.burst(m.noiseOn(a.PeakChannel), a.period)
	default:
		v = s.wave(m.noiseOn(a.PeakChannel), &a.outline)
	}
	if !isNull(v[PeakToPeak]) {
		v[Fit] = m.fit(&s, i, v[Onset], v[Duration])
	}
	v[Onset] -= float32(s.peak) + float32(e.Offset)
	return v
}

func (m *Meter) inSeconds(v Values) Values {
	for _, i := range [...]int{Onset, Duration, Area, Rise, Decay} {
		v[i] /= m.rate
	}
	v[Frequency] *= m.rate
	return v
}

// Scaled returns the values of the signal times a factor.
func (v Values) Scaled(factor float64) Values {
	v[PeakToPeak] *= float32(factor)
	v[Area] *= float32(factor)
	return v
}

// isolate returns the unbroken signal within reach of an event's peak, less the other events.
// A rhythm's cycles stay in each other's signal, since each ends where the next begins.
func (m *Meter) isolate(i, reach int) (s signal, ok bool) {
	a := m.eventAtom[i]
	peak, length := m.events[i].Peak, len(m.samples)/m.channels
	row := a.PeakChannel * length
	start, stop := max(peak-reach, 0), min(peak+reach+1, length)
	if taper := m.length / 2; peak >= taper && peak < length-taper {
		start, stop = max(start, taper), min(stop, length-taper)
	}
	for _, hole := range m.masked {
		switch from, to := hole.start-row, hole.stop-row; {
		case to <= start || from >= stop || from == to:
		case to <= peak:
			start, s.cutBefore = to, true
		case from > peak:
			stop, s.cutAfter = from, true
		default:
			return s, false
		}
	}
	m.own = append(m.own[:0], m.samples[row+start:row+stop]...)
	for _, step := range [...]int{-1, 1} {
		for j := i + step; j >= 0 && j < len(m.events) && step*(m.events[j].Peak-peak) < reach+m.length; j += step {
			if !a.Rhythm || !m.eventAtom[j].Rhythm {
				m.takeOff(m.own, start, j, a.PeakChannel)
			}
		}
	}
	s.values, s.start, s.peak, s.sign = m.own, start, peak-start, a.sign
	return s, true
}

// takeOff subtracts an event on a channel from samples that begin at start in the trial.
// Its offset δ shifts the atom to first order: d(t − δ) ≈ d(t) − δ d′(t).
func (m *Meter) takeOff(samples []float32, start, event, channel int) {
	e, a := m.events[event], m.eventAtom[event]
	onset := e.Peak - a.PeakIndex - start
	from, to := max(-onset, 0), min(m.length, len(samples)-onset)
	if from >= to || a.height == 0 {
		return
	}
	values, slopes := a.on(channel)
	size := float32(e.Amplitude) / a.height
	shift := size * float32(e.Offset)
	under := samples[onset+from : onset+to]
	values, slopes = values[from:][:len(under)], slopes[from:][:len(under)]
	for i := range under {
		under[i] -= size*values[i] - shift*slopes[i]
	}
}

// fit returns 1 − Σ (signal − atom)² / Σ signal², over the event and its atom's own extent, with both from their baselines.
func (m *Meter) fit(s *signal, event int, onset, duration float32) float32 {
	a := m.eventAtom[event]
	from, to := s.peak-a.before, s.peak+a.after+1
	switch {
	case a.Rhythm:
		from, to = int(onset), int(onset+duration)+1
	case !isNull(duration):
		from, to = min(from, int(onset)), max(to, int(onset+duration)+1)
	}
	from, to = max(from, 0), min(to, len(s.values))
	own := s.values[from:to]
	m.rest = append(m.rest[:0], own...)
	m.takeOff(m.rest, s.start+from, event, a.PeakChannel)
	restBase := s.base - a.base*float32(m.events[event].Amplitude)/a.height
	if a.Rhythm { // an atom fades over its cycle's ends, where the next cycles' atoms make up for it
		for _, j := range [...]int{event - 1, event + 1} {
			if j >= 0 && j < len(m.eventAtom) && m.eventAtom[j].Rhythm {
				m.takeOff(m.rest, s.start+from, j, a.PeakChannel)
			}
		}
		restBase = mean(m.rest)
	}
	var energy, left float64 // squares of volts and of teslas would leave single precision
	for i, r := range m.rest {
		y, r := float64(own[i]-s.base), float64(r-restBase)
		energy, left = energy+y*y, left+r*r
	}
	return float32(max(1-left/energy, 0))
}

// noiseOn returns the standard deviation of a channel's background, from the median magnitude of samples all over the trial.
func (m *Meter) noiseOn(channel int) float32 {
	const looks, medianOfNormal = 96, 0.6745
	if m.noise[channel] == 0 {
		length := len(m.samples) / m.channels
		row := m.samples[channel*length:][:length]
		m.sorted = m.sorted[:0]
		for i := range looks {
			if v := row[(2*i+1)*length/(2*looks)]; v != 0 { // a masked sample is 0
				m.sorted = append(m.sorted, abs(v))
			}
		}
		if slices.Sort(m.sorted); len(m.sorted) > 0 {
			m.noise[channel] = m.sorted[len(m.sorted)/2] / medianOfNormal
		}
	}
	return m.noise[channel]
}

func isNull(v float32) bool { return math.IsNaN(float64(v)) }

func abs(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }

func sum(values []float32) (total float32) {
	for _, v := range values {
		total += v
	}
	return total
}

func mean(values []float32) float32 { return sum(values) / float32(len(values)) }
