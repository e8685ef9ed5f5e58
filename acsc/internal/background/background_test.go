package background

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/acscflow/acscflow/acsc/internal/shape"
)

const length = 64

func always(int, int) bool { return true }

// autoregressive has the spectrum 1/|1 − pole·e^(−iω)|².
func autoregressive(rng *rand.Rand, n int, pole float64) []float64 {
	x, last := make([]float64, n), 0.0
	for i := range x {
		last = pole*last + rng.NormFloat64()
		x[i] = last
	}
	return x
}

// learntFilter whitens trials of a spectrum that falls 81-fold, each of which has been passed to change.
func learntFilter(change func(trial []float64)) []float64 {
	rng := rand.New(rand.NewPCG(1, 0))
	var p Periodogram
	var e Estimate
	for range 32 {
		trial := autoregressive(rng, 20*length, 0.8)
		change(trial)
		e.Spectrum.Add(p.LogPower(nil, trial, 1, length, always), 1)
	}
	return e.Filter(length)
}

// unevenness is the ratio of the highest to the lowest power of that spectrum after a filter.
func unevenness(filter []float64) float64 {
	power := powerResponse(filter, Bins(length))
	for bin := range power {
		power[bin] /= 1 + 0.8*0.8 - 2*0.8*math.Cos(math.Pi*float64(bin)/float64(len(power)-1))
	}
	return floats.Max(power) / floats.Min(power)
}

func TestTheFilterFlattensAKnownSpectrum(t *testing.T) {
	filter := learntFilter(func([]float64) {})
	if got := unevenness(filter); got > 2 {
		t.Errorf("the whitened power varies %.2f-fold", got)
	}
	w, err := NewWhitener(1, filter, nil)
	if err != nil {
		t.Fatal(err)
	}
	white := w.Filtered(nil, autoregressive(rand.New(rand.NewPCG(2, 0)), 20_000, 0.8), new(Scratch))
	if got := stat.Correlation(white[1:], white[:len(white)-1], nil); math.Abs(got) > 0.15 {
		t.Errorf("neighbours correlate at %.2f after whitening, and at 0.8 before", got)
	}
}

func TestEventsDoNotRaiseTheSpectrum(t *testing.T) {
	filter := learntFilter(func(trial []float64) {
		// Averaged plainly, this would raise the power at its frequency over a hundredfold.
		for i, taper := range Hann(length) {
			trial[300+i] += 20 * taper * math.Sin(1.5*float64(i))
		}
	})
	if got := unevenness(filter); got > 2.5 {
		t.Errorf("the whitened power varies %.2f-fold", got)
	}
}

func TestRepairTakesOutOnlyTheBadElectrode(t *testing.T) {
	const channels, samples, bad = 6, 200, 2
	rng, mix := rand.New(rand.NewPCG(5, 0)), Diagonal(slices.Repeat([]float64{1}, channels))
	floats.AddConst(-0.1, mix)
	w, err := NewWhitener(channels, nil, mix)
	if err != nil {
		t.Fatal(err)
	}
	clean, faults := autoregressive(rng, channels*samples, 0), make([]float64, channels*samples)
	var r Repairer
	r.Repair(faults, clean, w, 0, samples, nil, 9)
	if len(r.Bad) > 0 || shape.Norm(faults) > 0 {
		t.Errorf("a clean block has the bad electrodes %v", r.Bad)
	}

	burst, residual := make([]float64, len(clean)), make([]float64, len(clean))
	floats.AddScaled(shape.Row(burst, channels, bad), 100, autoregressive(rng, samples, 0))
	shape.Mix(residual, mix, burst)
	floats.Add(residual, clean)
	r.Repair(faults, residual, w, 0, samples, nil, 9)
	if len(r.Bad) != 1 || r.Bad[0].Channel != bad {
		t.Fatalf("the bad electrodes are %v, want only %d", r.Bad, bad)
	}
	// The noise along the electrode's own direction goes with the burst: one channel's worth.
	floats.Sub(residual, faults)
	if lost := floats.Distance(residual, clean, 2) / math.Sqrt(samples); math.Abs(lost-1) > 0.2 {
		t.Errorf("the repair differs from the clean block by %.2f channels of noise, want 1", lost)
	}
}
