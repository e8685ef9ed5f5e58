package report

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

type event = schemas.Event

type atomID struct {
	model string
	atom  int32
}

// atom is an atom's newest version, with its history and its events.
type atom struct {
	store.Atom
	label       string
	peakChannel string // in a group, the channel that Waveform is of
	retired     bool   // absent from its model's newest dictionary

	// unjudgedUntil is the last version without a kind. The release that stored it wrote weak matches as events too.
	unjudgedUntil int64

	versions int64
	history  []int64 // every stride-th version
	stride   int64

	events  int64
	scores  tally
	firings map[*cohort]*firing
	home    *firing // where it fires most, which sets the unit that it is drawn in; nil if nowhere
}

// firing is one atom in one lane.
type firing struct {
	channel    *channel // where the atom is largest, whose unit the amplitudes are in
	events     int64
	bins       [timeBins]float64
	amplitudes tally
	examples   reservoir
	train
}

// rate is the mean number of events in a second of coded signal.
func (f *firing) rate() float64 { return ratio(float64(f.events), f.channel.lane.codedSeconds()) }

// usualActivation is the median event's factor on the atom, which is what λ is a floor on. It is in the lane's unit.
func (f *firing) usualActivation(a *atom) float64 {
	return f.channel.inLaneUnit(ratio(f.amplitudes.quantile(0.5), math.Abs(a.peak())))
}

func (a *atom) transient() bool  { return a.Kind == string(acsc.KindTransient) }
func (a *atom) seconds() float64 { return float64(len(a.Waveform)) / a.RateHz }

func newAtom(row store.Atom) *atom {
	return &atom{Atom: row, stride: 1, scores: tally{}, firings: map[*cohort]*firing{}}
}

func (a *atom) versionID(version int64) versionID {
	return versionID{atomID{a.Model, a.Atom.Atom}, version}
}

func atomLabel(row store.Atom, severalModels bool) string {
	if severalModels {
		return fmt.Sprintf("Atom %d of %s", row.Atom, row.Model)
	}
	return fmt.Sprint("Atom ", row.Atom)
}

func (a *atom) addVersion(row store.Atom) {
	if row.DictionaryVersion > a.DictionaryVersion {
		a.Atom = row
	}
	if row.Kind == "" {
		a.unjudgedUntil = max(a.unjudgedUntil, row.DictionaryVersion)
	}
	if a.versions%a.stride == 0 {
		a.history = append(a.history, row.DictionaryVersion)
	}
	a.versions++
	if len(a.history) > versionsShown {
		for i := 0; 2*i < len(a.history); i++ {
			a.history[i] = a.history[2*i]
		}
		a.history, a.stride = a.history[:(len(a.history)+1)/2], 2*a.stride
	}
}

// lineage returns evenly spaced versions, from the oldest to the newest.
func (a *atom) lineage() []int64 {
	versions := append(slices.Clone(a.history), a.DictionaryVersion)
	slices.Sort(versions)
	return slices.Compact(versions)
}

// match returns the delay at which another version is most like the newest, and their correlation there.
// Versions are compared thus because an atom moves within its window, and a broad one changes its peak.
func (a *atom) match(other []float64) (delay int, correlation float64) {
	for lag := 1 - len(other); lag < len(a.Waveform); lag++ {
		from, to := max(lag, 0), min(lag+len(other), len(a.Waveform))
		if product := floats.Dot(a.Waveform[from:to], other[from-lag:to-lag]); product > correlation {
			delay, correlation = lag, product
		}
	}
	return delay, ratio(correlation, floats.Norm(a.Waveform, 2)*floats.Norm(other, 2))
}

func (a *atom) addEvent(c *channel, e *event, bin int, random *rand.Rand) {
	f := a.firings[c.lane]
	if f == nil {
		f = &firing{channel: cmp.Or(c.lane.member(a.peakChannel), c), amplitudes: tally{}, train: train{intervals: tally{}}}
		a.firings[c.lane] = f
	}
	a.events++
	a.scores.add(e.Score)
	f.events++
	f.bins[bin]++
	f.amplitudes.add(convert(e.Amplitude, c, f.channel))
	f.examples.offer(e, random)
	f.add(e.TimeS)
}

func (a *atom) chooseHome(lanes []*cohort) {
	for _, l := range lanes {
		if f := a.firings[l]; f != nil && (a.home == nil || f.events > a.home.events) {
			a.home = f
		}
	}
}

// amplitude is the median signed peak on the home channel.
func (a *atom) amplitude() float64 {
	if a.home == nil {
		return 0
	}
	return math.Copysign(a.home.amplitudes.quantile(0.5), a.peak())
}

// peak is the waveform where events are timed, which need not be its very highest sample.
func (a *atom) peak() float64  { return a.Waveform[a.peakIndex()] }
func (a *atom) peakIndex() int { return min(max(int(a.PeakIndex), 0), len(a.Waveform)-1) }

// spectrum returns the waveform's power relative to its highest, at multiples of stepHz.
func (a *atom) spectrum() (power []float64, stepHz float64) {
	padded := make([]float64, 1<<int(math.Ceil(math.Log2(float64(8*len(a.Waveform))))))
	copy(padded, a.Waveform)
	for _, c := range fourier.NewFFT(len(padded)).Coefficients(nil, padded) {
		power = append(power, real(c)*real(c)+imag(c)*imag(c))
	}
	floats.Scale(ratio(1, floats.Max(power)), power)
	return power, a.RateHz / float64(len(padded))
}

func (a *atom) peakHz() float64 {
	power, stepHz := a.spectrum()
	return stepHz * float64(floats.MaxIdx(power))
}

// edgeLevel is the RMS of the louder end of the waveform, as a share of its peak.
func (a *atom) edgeLevel() float64 {
	n := max(len(a.Waveform)/20, 1)
	louder := max(floats.Norm(a.Waveform[:n], 2), floats.Norm(a.Waveform[len(a.Waveform)-n:], 2))
	return ratio(louder/math.Sqrt(float64(n)), floats.Norm(a.Waveform, math.Inf(1)))
}
