package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
)

const histogramBins = 40

// atomView is an atom's figures. Times count from its peak, and amplitudes are in its home channel's unit.
type atomView struct {
	Retired               bool
	Waveform              *curve // at the median amplitude
	Occurrences           []*curve
	Pattern               *patternView // nil for a channel that is coded alone
	Spectrum              *curve
	Intervals, Amplitudes *histogram
	Measures              []measureView

	Versions   int64
	Lineage    []*curve // at a peak of 1
	Similarity float64  // of the oldest version to the newest

	Rate        *curve // events a second and cohort
	Rows        []rateRow
	HighestRate float64 // in Rows
}

type histogram struct{ Edges, Counts series }

// newHistogram spans from zero to a little past a quantile, or is nil if there is nothing to count.
// Values that are multiples of a positive grain get bins of whole grains, or the bins would alternate between full and empty.
func newHistogram(values tally, quantile, grain float64) *histogram {
	if len(values) == 0 {
		return nil
	}
	width := 1.3 * values.quantile(quantile) / histogramBins
	if grain > 0 {
		width = grain * math.Ceil(width/grain)
	}
	edges := floats.Span(make([]float64, histogramBins+1), grain/2, grain/2+histogramBins*width)
	return &histogram{edges, values.between(edges)}
}

func (s *findings) shownAtoms() []*atom { return s.atoms[:min(len(s.atoms), atomsShown)] }

// wantVersions adds the keys of those that the atoms' figures need.
func (s *findings) wantVersions(versions traces.Versions) {
	for _, a := range s.shownAtoms() {
		for _, e := range cmp.Or(a.home, &firing{}).examples.picks {
			versions[a.versionID(e.version)] = traces.Version{}
		}
		for _, number := range a.lineage() {
			versions[a.versionID(number)] = traces.Version{}
		}
	}
}

func (s *findings) atomView(a *atom, versions traces.Versions, signals *traces.Sources) atomView {
	v, c := atomView{Retired: a.retired, Waveform: shape(a.Atom), Versions: a.versions}, cmp.Or(a.home, &firing{}).channel
	atHome := func(number int64) store.Atom {
		if c == nil {
			return versions[a.versionID(number)].Atom
		}
		return versions[a.versionID(number)].On(c.name)
	}
	for _, number := range a.lineage() {
		past := atHome(number)
		if len(past.Waveform) == 0 {
			continue
		}
		delay, similarity := a.match(past.Waveform)
		if v.Lineage == nil {
			v.Similarity = similarity
		}
		past.PeakIndex = a.PeakIndex - int32(delay)
		v.Lineage = append(v.Lineage, shape(past))
	}
	power, stepHz := a.spectrum()
	v.Spectrum = newCurve(0, stepHz, power[:bandwidth(power)], pointsShown)
	if a.home == nil {
		return v
	}
	v.Waveform = scaled(a.Atom, ratio(a.amplitude(), a.peak()))
	for _, e := range a.home.examples.picks {
		coder := atHome(e.version)
		delay, _ := a.match(coder.Waveform)
		if x := signals.Fitted(c.Channel, c.fitSample(e.sample)-int64(coder.PeakIndex)-int64(delay), len(a.Waveform)); x != nil && coder.Waveform != nil {
			v.Occurrences = append(v.Occurrences, aroundPeak(a.Atom, x))
		}
	}
	v.Intervals, v.Amplitudes = newHistogram(a.home.intervals, 0.9, ratio(1, min(c.RateHz, c.FitRateHz))), newHistogram(a.home.amplitudes, 0.99, 0)
	v.Pattern = newPatternView(a, versions[a.versionID(a.DictionaryVersion)])
	s.addRates(&v, a)
	return v
}

func aroundPeak(a store.Atom, values []float64) *curve {
	return newCurve(-float64(a.PeakIndex)/a.RateHz, 1/a.RateHz, values, pointsShown)
}

// shape scales a waveform so that its largest magnitude is 1.
func shape(a store.Atom) *curve { return scaled(a, ratio(1, floats.Norm(a.Waveform, math.Inf(1)))) }

func scaled(a store.Atom, gain float64) *curve {
	return aroundPeak(a, floats.ScaleTo(make([]float64, len(a.Waveform)), gain, a.Waveform))
}

// bandwidth is the number of bins worth drawing: half as many again as hold 98% of the power.
func bandwidth(power []float64) int {
	cumulative := floats.CumSum(make([]float64, len(power)), power)
	n, _ := slices.BinarySearch(cumulative, 0.98*cumulative[len(power)-1])
	return min(max(n*3/2, 16), len(power))
}
