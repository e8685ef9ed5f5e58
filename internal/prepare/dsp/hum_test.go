package dsp

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestMainsHum(t *testing.T) {
	for _, c := range []struct{ hz, amplitude, wantHz, wantShare float64 }{{50.05, 2, 50, 0.714}, {59.9, 0.5, 60, 0.135}, {50, 0, 0, 0}, {42, 2, 0, 0}} {
		x := noise(30000, 2)
		for i := range x {
			phase := 2 * math.Pi * c.hz * float64(i) / 500
			x[i] += 1000 + c.amplitude*(math.Sin(phase)+0.5*math.Sin(3*phase))
		}
		x[7000] = math.NaN()
		if hum := MeasureHum(x, 500, Settings{}); hum.Hz != c.wantHz || !(math.Abs(hum.Share-c.wantShare) < 0.02) {
			t.Errorf("%+v: got %+v", c, hum)
		}
	}
	if hum := MeasureHum(make([]float64, 5000), 500, Settings{}); hum != (Hum{}) {
		t.Errorf("silence hums: %+v", hum)
	}
}

func TestABuzzOfHighHarmonicsIsNoticedUnderFieldPotentials(t *testing.T) {
	const n = 4 * spikeRate
	channels := [][]float64{noise(n, 31), squareHum(n, 60.04, 0.01, 41, 99), make([]float64, n)}
	floats.Add(channels[1], generate(n, func(i float64) float64 { return 500*math.Sin(i/400) + channels[0][int(i)] }))
	probe := HumProbe{Rate: spikeRate, Channels: len(channels), Stop: n, Read: func(c int, first int64, dst []float64) error {
		copy(dst, channels[c][first:])
		return nil
	}}
	if hum, channel, err := probe.Loudest(); hum.Hz != 60 || hum.Share < 0.9 || hum.AboveHz != lowestBuzz || channel != 1 || err != nil {
		t.Errorf("got %+v on channel %d, %v", hum, channel, err)
	}
	probe.Band.Lowpass = 1000
	if hum, _, _ := probe.Loudest(); hum.Share > 0.001 {
		t.Errorf("below the buzz, got %+v", hum)
	}
}

func TestAStimulatorIsNotTheMains(t *testing.T) {
	for _, hz := range []float64{10, 20, 25, 30, 40} {
		x := noise(4*spikeRate, 32)
		for i := range x {
			since := math.Mod(float64(i), spikeRate/hz)
			x[i] += 300 * (bell(since-10, 1.2) - 0.8*bell(since-14, 1.2))
		}
		if hum := MeasureHum(x, spikeRate, Settings{}); hum != (Hum{}) {
			t.Errorf("pulses at %g Hz give %+v", hz, hum)
		}
	}
}
