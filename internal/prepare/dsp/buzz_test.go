package dsp

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

const spikeRate = 20000

// squareHum has odd harmonics of 200/h from lowest to highest. Its frequency swings about hz, once in 30 s.
func squareHum(n int, hz, swing float64, lowest, highest int) []float64 {
	return generate(n, func(i float64) (v float64) {
		t := i / spikeRate
		phase := 2*math.Pi*hz*t + 30*swing*math.Cos(2*math.Pi*t/30)
		for h := float64(lowest); h <= float64(highest); h += 2 {
			v += 200 / h * math.Sin(h*phase)
		}
		return v
	})
}

func rmsDifference(a, b []float32) float64 {
	total := 0.0
	for i := range a {
		total += float64(a[i]-b[i]) * float64(a[i]-b[i])
	}
	return math.Sqrt(total / float64(len(a)))
}

// docs/preparation.md states these figures.
func TestBuzzIsRemovedThroughoutTheBand(t *testing.T) {
	if testing.Short() {
		t.Skip("seconds of arithmetic on one goroutine")
	}
	const n = 3 * spikeRate
	background := noise(n, 21)
	for _, c := range []struct {
		notch, hz, swing float64
		lowest           int
		most             float64 // dB
	}{{50, 50, 0, 1, -40}, {50, 50.02, 0, 1, -40}, {60, 59.95, 0.02, 1, -30}, {50, 49.85, 0, 41, -30}} {
		hum := squareHum(n, c.hz, c.swing, c.lowest, 99)
		x := floats.AddTo(make([]float64, n), background, hum)
		for _, causal := range []bool{false, true} {
			s := Settings{Highpass: 300, Lowpass: 6000, Causal: causal}
			before, _ := prepareAll(plan(t, s, spikeRate), hum)
			s.Notch = c.notch
			want, _ := prepareAll(plan(t, s, spikeRate), background)
			got, _ := prepareAll(plan(t, s, spikeRate), x)
			from := 0
			if causal {
				from = spikeRate // recursive notches take this long to settle
			}
			left := 20 * math.Log10(rmsDifference(got[from:], want[from:])/rmsDifference(before, make([]float32, n)))
			if !(left < c.most) {
				t.Errorf("%+v, causal %t: %.1f dB is left", c, causal, left)
			}
		}
	}
}

func TestSpikesSurviveTheNotchAndLeaveNoEcho(t *testing.T) {
	const n, height = 3 * spikeRate, 200
	quiet := floats.AddTo(make([]float64, n), noise(n, 22), squareHum(n, 50.02, 0, 1, 39))
	spikes := generate(n, func(i float64) float64 {
		t := math.Mod(i, 9137) - 5000
		return height * (0.33*bell(t-9, 5.2) - bell(t, 2.6))
	})
	for _, causal := range []bool{false, true} {
		s := Settings{Highpass: 300, Lowpass: 6000, Causal: causal}
		want, _ := prepareAll(plan(t, s, spikeRate), spikes)
		s.Notch = 50
		without, _ := prepareAll(plan(t, s, spikeRate), quiet)
		with, _ := prepareAll(plan(t, s, spikeRate), floats.AddTo(make([]float64, n), quiet, spikes))
		for i := range with {
			most := 0.01 * height
			if math.Abs(math.Mod(float64(i), 9137)-5000) < 100 {
				most = 0.02 * height
			}
			if d := math.Abs(float64(with[i] - without[i] - want[i])); !(d < most) {
				t.Fatalf("causal %t: sample %d is off by %.3g, with spikes of %d", causal, i, d, height)
			}
		}
	}
}

func TestAnyWindowOfACausalNotchAgrees(t *testing.T) {
	p, x := plan(t, Settings{Notch: 50, Causal: true}, 2000), noise(20000, 23)
	whole, _ := prepareAll(p, x)
	for _, start := range []int64{3001, 9000, 15555} {
		if part, _ := prepare(p, x, start, start+333); !(largestDifference(part, whole[start:]) < 1e-4) {
			t.Errorf("the window at %d differs by %g", start, largestDifference(part, whole[start:]))
		}
	}
}
