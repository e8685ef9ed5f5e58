package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/store"
)

const (
	histogramBins = 40
	lowestScore   = 0.5 // the score axis starts here, and lower ones count as this
	eventsPerBin  = 40  // fewer make a rate look jittery
)

// atomView is an atom's figures. Times count from its peak, and amplitudes are in its home channel's unit.
type atomView struct {
	Retired          bool
	Waveform         *curve // at the median amplitude
	Occurrences      []*curve
	ClearOccurrences bool
	Spectrum         *curve
	Scores           histogram
	Amplitudes       histogram

	Versions   int64
	Lineage    []*curve // at a peak of 1
	Similarity float64  // of the oldest version to the newest

	Rate, ClearRate *curve // events a second and channel
	Rows            []rateRow
	HighestRate     [2]float64 // in Rows: of all events, and of the clear ones
}

type histogram struct{ Edges, All, Clear series }

// rateRow is an atom's rate on one channel, as levels up to HighestRate.
type rateRow struct {
	Label  string
	Events [2]int64 // all, and clear
	Levels [2][]byte
}

func (s *survey) atomView(a *atom, signals *sources) atomView {
	lineage := a.lineage()
	v := atomView{Retired: a.retired, Waveform: shape(a.Atom, 1), Versions: a.versions,
		Similarity: sim.Similarity(lineage[0].Waveform, a.Waveform)}
	for _, version := range lineage {
		v.Lineage = append(v.Lineage, shape(version, 1))
	}
	power, stepHz := a.spectrum()
	v.Spectrum = newCurve(0, stepHz, power[:bandwidth(power)], pointsShown)
	if a.home == nil {
		return v
	}
	v.Waveform = shape(a.Atom, math.Abs(a.amplitude()))
	var examples []int64
	examples, v.ClearOccurrences = a.home.examples()
	for _, sample := range slices.Sorted(slices.Values(examples)) {
		c := a.home.channel
		if x := signals.fitted(c, c.fitSample(sample)-int64(a.PeakIndex), len(a.Waveform)); x != nil {
			v.Occurrences = append(v.Occurrences, aroundPeak(a.Atom, x))
		}
	}
	v.Scores.Edges = scoreEdges(a.scores)
	v.Scores.All = a.scores.between(v.Scores.Edges)
	v.Amplitudes.Edges = floats.Span(make([]float64, histogramBins+1), 0, 1.2*max(a.home.amplitudes.quantile(0.99), a.home.clearAmplitudes.quantile(0.95)))
	v.Amplitudes.All, v.Amplitudes.Clear = a.home.amplitudes.between(v.Amplitudes.Edges), a.home.clearAmplitudes.between(v.Amplitudes.Edges)
	s.addRates(&v, a)
	return v
}

func aroundPeak(a store.Atom, values []float64) *curve {
	return newCurve(-float64(a.PeakIndex)/a.RateHz, 1/a.RateHz, values, pointsShown)
}

// shape scales a waveform so that its largest magnitude is peak.
func shape(a store.Atom, peak float64) *curve {
	gain := ratio(peak, floats.Norm(a.Waveform, math.Inf(1)))
	return aroundPeak(a, floats.ScaleTo(make([]float64, len(a.Waveform)), gain, a.Waveform))
}

// bandwidth is the number of bins worth drawing: half as many again as hold 98% of the power.
func bandwidth(power []float64) int {
	cumulative := floats.CumSum(make([]float64, len(power)), power)
	n, _ := slices.BinarySearch(cumulative, 0.98*cumulative[len(power)-1])
	return min(max(n*3/2, 16), len(power))
}

// scoreEdges are evenly spaced on a log axis, and one of them is ClearScore.
func scoreEdges(scores tally) []float64 {
	low, high := min(scores.quantile(0), ClearScore/2.0), max(scores.quantile(1), 2*ClearScore)
	step := math.Log(high/low) / histogramBins
	var edges []float64
	for i := math.Floor(math.Log(low/ClearScore) / step); len(edges) <= histogramBins+1; i++ {
		edges = append(edges, ClearScore*math.Exp(i*step))
	}
	return edges
}

func (s *survey) addRates(v *atomView, a *atom) {
	group := 1
	for _, group = range []int{1, 2, 3, 4, 6, 8} {
		if a.home.events.all*int64(group) >= eventsPerBin*timeBins {
			break
		}
	}
	var total firing
	var coded [timeBins]float64
	var channels []*channel
	for _, c := range s.channels {
		if c.Model == a.Model {
			channels = append(channels, c)
			floats.Add(coded[:], c.coded[:])
		}
	}
	for _, f := range a.firings {
		for i, bin := range f.bins {
			total.bins[i] = counts{total.bins[i].all + bin.all, total.bins[i].clear + bin.clear}
		}
	}
	overall, width := total.rates(&coded, group), s.time.width()*float64(group)
	v.Rate, v.ClearRate = &curve{s.time.start, width, overall[0]}, &curve{s.time.start, width, overall[1]}
	if len(channels) < 2 {
		return
	}

	on := func(c *channel) *firing { return cmp.Or(a.firings[c], &firing{}) }
	var rates [][2]series
	for _, c := range leading(channels, func(c *channel) float64 { return float64(on(c).events.all) }) {
		rates = append(rates, on(c).rates(&c.coded, group))
		v.Rows = append(v.Rows, rateRow{Label: c.label, Events: [2]int64{on(c).events.all, on(c).events.clear}})
	}
	for kind := range v.HighestRate {
		for _, row := range rates {
			v.HighestRate[kind] = max(v.HighestRate[kind], slices.Max(append([]float64{0}, slices.DeleteFunc(slices.Clone(row[kind]), math.IsNaN)...)))
		}
		for i, row := range rates {
			v.Rows[i].Levels[kind] = levels(row[kind], v.HighestRate[kind])
		}
	}
}

// rates returns the events a second, all and clear, in groups of bins. It is NaN where little was coded.
func (f *firing) rates(coded *[timeBins]float64, group int) (rates [2]series) {
	enough := 0.1 * float64(group) * floats.Max(coded[:])
	for from := 0; from < timeBins; from += group {
		var sum counts
		for _, bin := range f.bins[from : from+group] {
			sum = counts{sum.all + bin.all, sum.clear + bin.clear}
		}
		seconds := floats.Sum(coded[from : from+group])
		if seconds <= enough {
			seconds = math.NaN()
		}
		rates[0], rates[1] = append(rates[0], float64(sum.all)/seconds), append(rates[1], float64(sum.clear)/seconds)
	}
	return rates
}
