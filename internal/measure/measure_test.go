package measure

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

const (
	rate   = 1000
	length = 200 // of an atom
)

// current returns a synaptic current that peaks at 1 where t = 0.
func current(rise, decay float64) func(t float64) float64 {
	peak := rise * decay / (decay - rise) * math.Log(decay/rise)
	raw := func(t float64) float64 { return math.Exp(-max(t, 0)/decay) - math.Exp(-max(t, 0)/rise) }
	return func(t float64) float64 { return raw(t+peak) / raw(peak) }
}

// reaches returns the time from the peak at which a shape has fallen to a level, in a direction.
func reaches(shape func(float64) float64, level, step float64) (t float64) {
	for shape(t) > level {
		t += step / 1000
	}
	return math.Abs(t) / rate
}

func atomOf(shape func(float64) float64, peak int) Atom {
	a := Atom{PeakIndex: peak, Waveform: make([]float64, length)}
	for i := range a.Waveform {
		a.Waveform[i] = shape(float64(i - peak))
	}
	return a
}

func sampled(n int, signal func(t float64) float64) []float32 {
	samples := make([]float32, n)
	for i := range samples {
		samples[i] = float32(signal(float64(i)))
	}
	return samples
}

func measureAll(m *Meter, samples []float32, events []Event, masked ...int) []Values {
	m.Begin(samples)
	for hole := range slices.Chunk(masked, 2) {
		clear(samples[hole[0]:hole[1]])
		m.Mask(hole[0], hole[1])
	}
	for _, e := range events {
		m.Add(e)
	}
	return m.Measure()
}

func near(t *testing.T, what string, got float32, want, share float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %g, not %g", what, got, want)
	}
}

func TestAWaveIsMeasuredByItsOwnSignalInAnyUnit(t *testing.T) {
	usual := current(3, 40)
	m := NewMeter([]Atom{atomOf(func(t float64) float64 { return -usual(t) }, 50)}, 1, rate)
	for _, size := range []float64{20, 1e-13, 1e20} {
		for _, decay := range []float64{20, 40, 80} {
			own := current(4, decay)
			samples := sampled(2000, func(t float64) float64 { return size * (0.02 - own(t-1000)) })
			v := measureAll(m, samples, []Event{{Peak: 1000, Amplitude: -size}})[0]
			area := 0.0
			for t := -100.0; t < 1000; t++ {
				area -= size * own(t) / rate
			}
			near(t, "the size", v[PeakToPeak], size, 0.01)
			near(t, "the onset", v[Onset], -reaches(own, 0.1, -1), 0.03)
			near(t, "the duration", v[Duration], reaches(own, 0.1, -1)+reaches(own, 0.1, 1), 0.01)
			near(t, "the rise", v[Rise], reaches(own, 0.1, -1)-reaches(own, 0.9, -1), 0.05)
			near(t, "the decay", v[Decay], reaches(own, 1/math.E, 1), 0.01)
			near(t, "the area", v[Area], area, 0.05)
			if !isNull(v[Frequency]) || (v[Fit] > 0.98) != (decay == 40) || v[Fit] < 0.6 {
				t.Errorf("with a decay of %g, the frequency is %g and the fit %g", decay, v[Frequency], v[Fit])
			}
		}
	}
}

func TestNoiseDoesNotBiasSizeOrDecay(t *testing.T) {
	shape := current(3, 40)
	m, rng := NewMeter([]Atom{atomOf(shape, 50)}, 1, rate), rand.New(rand.NewPCG(1, 2))
	var sizes, decays []float32
	for range 201 {
		samples := sampled(2000, func(t float64) float64 { return shape(t-1000) + rng.NormFloat64()/6 })
		v := measureAll(m, samples, []Event{{Peak: 1000, Amplitude: 1}})[0]
		sizes, decays = append(sizes, v[PeakToPeak]), append(decays, v[Decay])
	}
	slices.Sort(sizes)
	slices.Sort(decays)
	near(t, "the median size", sizes[100], 1, 0.05)
	near(t, "the median decay", decays[100], reaches(shape, 1/math.E, 1), 0.05)
}

func TestANeighbourIsSubtractedOnTheEventsOwnChannel(t *testing.T) {
	shape := current(3, 20)
	one := atomOf(shape, 50).Waveform
	half := atomOf(func(t float64) float64 { return shape(t) / 2 }, 50).Waveform
	m := NewMeter([]Atom{
		{ID: 4, Waveform: slices.Concat(one, half), PeakIndex: 50},
		{ID: 7, Waveform: slices.Concat(half, one), PeakIndex: 50, PeakChannel: 1},
	}, 2, rate)
	samples := slices.Concat(
		sampled(2000, func(t float64) float64 { return 8*shape(t-1000) + shape(t-1015)/2 }),
		sampled(2000, func(t float64) float64 { return 4*shape(t-1000) + shape(t-1015) }),
	)
	values := measureAll(m, samples, []Event{{Atom: 4, Peak: 1000, Amplitude: 8}, {Atom: 7, Peak: 1015, Amplitude: 1}})
	for i, size := range []float64{8, 1} {
		near(t, "the size", values[i][PeakToPeak], size, 0.01)
		near(t, "the decay", values[i][Decay], reaches(shape, 1/math.E, 1), 0.02)
		near(t, "the fit", values[i][Fit], 1, 0.001)
	}
}

func TestAWaveOfSeveralPhasesSpansThemAll(t *testing.T) {
	bump := func(t, width float64) float64 { return math.Exp(-t * t / width / width / 2) }
	spike := func(t float64) float64 { return -bump(t, 4) + 0.4*bump(t-16, 5) + 0.3*bump(t-100, 15) } // the last is a wave apart
	v := measureAll(NewMeter([]Atom{atomOf(spike, 50)}, 1, rate), sampled(2000, func(t float64) float64 { return spike(t - 1000) }), []Event{{Peak: 1000, Amplitude: -1}})[0]
	near(t, "peak to peak", v[PeakToPeak], 1.4, 0.01)
	near(t, "the duration", v[Duration], (4*math.Sqrt(2*math.Log(10))+16+5*math.Sqrt(2*math.Log(4)))/rate, 0.02)
}

func TestAShallowSideLobeIsNoPhaseAndAStepAfterAWaveEndsIt(t *testing.T) {
	bump := func(t, width float64) float64 { return math.Exp(-t * t / width / width / 2) }
	filtered := func(t float64) float64 { return 1.2*bump(t, 5) - 0.2*bump(t, 30) }
	m := NewMeter([]Atom{atomOf(filtered, 100)}, 1, rate)
	for _, step := range []float64{0, 0.2} {
		samples := sampled(2000, func(t float64) float64 { return filtered(t-1000) + step/(1+math.Exp((1000-t)/3)) })
		v := measureAll(m, samples, []Event{{Peak: 1000, Amplitude: 1}})[0]
		near(t, "the duration", v[Duration], 10*math.Sqrt(2*math.Log(10))/rate, 0.15)
	}
}

func TestAGapThatCutsAnEventLeavesNoMeasure(t *testing.T) {
	shape := current(3, 40)
	m := NewMeter([]Atom{atomOf(shape, 50)}, 1, rate)
	for _, c := range []struct {
		start, stop int
		cuts        bool
	}{{1050, 1052, true}, {995, 1005, true}, {0, 996, true}, {1150, 2000, false}, {0, 950, false}} {
		v := measureAll(m, sampled(2000, func(t float64) float64 { return shape(t - 1000) }), []Event{{Peak: 1000, Amplitude: 1}}, c.start, c.stop)[0]
		for i, value := range v {
			if i != Frequency && isNull(value) != c.cuts {
				t.Errorf("with a gap from %d to %d, the values are %v", c.start, c.stop, v)
				break
			}
		}
	}
}

func burstOf(period, samples float64) func(float64) float64 {
	return func(t float64) float64 {
		return math.Pow(math.Cos(math.Pi*min(math.Abs(t)/samples, 0.5)), 2) * math.Cos(2*math.Pi*t/period)
	}
}

func TestABurstHasItsOwnFrequencyAndDuration(t *testing.T) {
	m := NewMeter([]Atom{atomOf(burstOf(15, length), 100)}, 1, rate)
	for _, c := range [][2]float64{{13.7, 150}, {16.2, 400}, {5.3, 100}} {
		own := burstOf(c[0], c[1])
		v := measureAll(m, sampled(2000, func(t float64) float64 { return own(t - 1000) }), []Event{{Peak: 1000, Amplitude: 1}})[0]
		near(t, "the frequency", v[Frequency], rate/c[0], 0.003)
		near(t, "the duration", v[Duration], 0.795*c[1]/rate, 0.07) // a Hann window exceeds a tenth for so long
		near(t, "peak to peak", v[PeakToPeak], 2, 0.05)
		if !isNull(v[Rise]) || !isNull(v[Decay]) {
			t.Errorf("a burst has a rise or a decay: %v", v)
		}
	}
}

func TestACycleRunsFromTroughToTroughAtAnyPeriod(t *testing.T) {
	const rising = 0.3
	for _, sign := range []float64{1, -1} {
		atom := atomOf(func(t float64) float64 { return sign * math.Cos(2*math.Pi*t/100) }, 100)
		atom.Rhythm = true
		m := NewMeter([]Atom{atom}, 1, rate)
		for _, period := range []float64{52, 100, 190} {
			samples := sampled(4000, func(t float64) float64 { // a trough at each multiple of the period
				turn := math.Mod(t, period) / period
				return -math.Cos(math.Pi * min(turn/rising, (1-turn)/(1-rising)))
			})
			var events []Event
			for n := math.Ceil(400 / period); n*period < 3500; n++ {
				events = append(events, Event{Peak: int((n + rising*(sign+1)/2) * period), Amplitude: sign})
			}
			for _, v := range measureAll(m, samples, events) {
				near(t, "the period", v[Duration], period/rate, 0.01)
				near(t, "the frequency", v[Frequency], rate/period, 0.01)
				near(t, "the share that rises", v[Rise]/(v[Rise]+v[Decay]), rising, 0.15)
				near(t, "peak to peak", v[PeakToPeak], 2, 0.04)
			}
		}
	}
}

func TestAnySignalGivesValuesThatAreNullOrPossible(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 3000 {
		size, n := 4+rng.IntN(40), 44+rng.IntN(200)
		draw := []func(float64) float64{
			func(float64) float64 { return rng.NormFloat64() }, func(float64) float64 { return float64(rng.IntN(3) / 2) }, math.Sin, math.Sqrt,
		}
		atom := Atom{PeakIndex: rng.IntN(size), Rhythm: rng.IntN(3) == 0}
		for _, v := range sampled(size, draw[rng.IntN(4)]) {
			atom.Waveform = append(atom.Waveform, float64(v))
		}
		var events []Event
		for peak := rng.IntN(30); peak < n; peak += rng.IntN(30) {
			events = append(events, Event{Peak: peak, Offset: rng.Float64() - 0.5, Amplitude: rng.NormFloat64()})
		}
		hole := rng.IntN(n - 3)
		for _, v := range measureAll(NewMeter([]Atom{atom}, 1, rate), sampled(n, draw[rng.IntN(4)]), events, hole, hole+rng.IntN(4)) {
			if v[Duration] < 0 || v[PeakToPeak] < 0 || v[Rise] < 0 || v[Decay] < 0 || v[Frequency] < 0 || v[Fit] < 0 || v[Fit] > 1 {
				t.Fatalf("the values are %v", v)
			}
		}
	}
}

func TestAnEventAllocatesNothing(t *testing.T) {
	shape := current(3, 40)
	m, samples := NewMeter([]Atom{atomOf(shape, 50)}, 1, rate), sampled(2000, func(t float64) float64 { return shape(t - 1000) })
	events := []Event{{Peak: 1000, Amplitude: 1}}
	if n := testing.AllocsPerRun(5, func() { measureAll(m, samples, events) }); n > 0 {
		t.Errorf("%g allocations", n)
	}
}
