package dsp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func bell(t, sd float64) float64 { return math.Exp(-t * t / (2 * sd * sd)) }

// heart is an ECG of height 1 at a rate in Hz, whose beats fall anywhere between samples.
func heart(n int, rate, noiseSD float64) []float64 {
	random := noise(n, 11)
	return generate(n, func(i float64) float64 {
		t := math.Mod(i/rate, 0.8137) - 0.4
		return bell(t, 0.008) - 0.1*bell(t+0.024, 0.007) - 0.25*bell(t-0.024, 0.008) + 0.3*bell(t-0.25, 0.045) + noiseSD*random[int(i)]
	})
}

func changed(x []float64) (count int) {
	for i, v := range new(workspace).mend(x, 0, 0) {
		if v != x[i] {
			count++
		}
	}
	return count
}

func TestWildSamplesLeaveNoTrace(t *testing.T) {
	clean := heart(30000, 360, 0.01)
	p := plan(t, Settings{Highpass: 1, Lowpass: 40, Resample: 250}, 360)
	want, _ := prepareAll(p, clean)
	for name, pattern := range map[string][]float64{
		"one": {1}, "two": {1, 1}, "two of opposite signs": {1, -1}, "two of unlike sizes": {1, 30},
		"a ramp": {1, 2}, "a steeper ramp": {1, 3},
		"a sample apart": {1, 0, 1}, "three near each other": {1, 1, 0, 0, -1},
	} {
		for _, size := range []float64{5, -160, 1e20} {
			x := slices.Clone(clean)
			for at := 50 * (len(pattern) / 3); at+len(pattern) < len(x); at += 101 { // every part of the beat, and the first samples
				for i, share := range pattern {
					x[at+i] += size * share
				}
			}
			got, holes := prepareAll(p, x)
			if d := largestDifference(got, want); !(d < 0.05) || len(holes) > 0 {
				t.Errorf("%s, of size %g: the beats change by %.3g, with %d holes", name, size, d, len(holes))
			}
		}
	}
}

func TestSmallWildSamplesAreBridgedBetweenEvents(t *testing.T) {
	x := noise(20000, 12)
	for i := 100; i < len(x); i += 200 {
		x[i] += 50
	}
	if left := largestDifference(new(workspace).mend(x, 0, 0), make([]float64, len(x))); left > 5 {
		t.Errorf("a sample of %.3g sd is left", left)
	}
}

func TestAWildSampleBesideAGapIsBridged(t *testing.T) {
	x := noise(3000, 13)
	fill(x[1000:1100], math.NaN())
	x[999], x[1100], x[2999] = -32768, -32768, -32768
	y, holes := prepareAll(plan(t, Settings{Highpass: 1}, 500), x)
	if left := largestDifference(y, make([]float32, len(y))); !(left < 5) || !slices.Equal(holes, []Hole{{1000, 1100, Missing}}) {
		t.Errorf("outputs reach %g, with holes %v", left, holes)
	}
}

func TestSharpSignalIsNotWild(t *testing.T) {
	const n = 100000
	random := noise(n, 14)
	spikes := func(height float64, shape func(t float64) float64) []float64 {
		return generate(n, func(i float64) float64 { return height*shape(math.Mod(i, 100.137)-50) + random[int(i)] })
	}
	signals := map[string][]float64{
		"white noise":          random,
		"beats at 128 Hz":      heart(n, 128, 0.002),
		"beats at 100 Hz":      heart(n, 100, 0.002),
		"noise of one bit":     generate(n, func(i float64) float64 { return math.Round(0.2 * random[int(i)]) }),
		"pulses on a constant": generate(n, func(i float64) float64 { return math.Floor(math.Mod(i, 50) / 49) }),
		"steps":                generate(n, func(i float64) float64 { return 1000*math.Mod(math.Floor(i/77), 2) + random[int(i)] }),
		"three equal samples":  spikes(500, func(t float64) float64 { return max(math.Copysign(1, 1.5-math.Abs(t)), 0) }),
	}
	for _, height := range []float64{8, 15, 30, 1000} {
		signals["narrow spikes"] = append(signals["narrow spikes"], spikes(height, func(t float64) float64 { return bell(t, 0.7) })...)
		signals["triphasic spikes"] = append(signals["triphasic spikes"], spikes(height, func(t float64) float64 {
			return 0.25*bell(t+1.8, 0.8) - bell(t, 0.8) + 0.45*bell(t-2.2, 1.2)
		})...)
	}
	for name, x := range signals {
		if count := changed(x); count > 0 {
			t.Errorf("%s: %d samples were changed", name, count)
		}
	}
}

func TestHeavyTailsLoseOnlyTheirLargestImpulses(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 0))
	x := generate(100000, func(float64) float64 { // Student's t with two degrees of freedom
		return random.NormFloat64() / math.Sqrt(random.ExpFloat64())
	})
	if count := changed(x); count > len(x)/200 {
		t.Errorf("%d of %d samples were changed", count, len(x))
	}
}
