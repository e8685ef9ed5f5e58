package dsp

import (
	"bytes"
	"encoding/json"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/testenv"
	"github.com/acscflow/acscflow/internal/usage"
)

func plan(t testing.TB, s Settings, rate float64) *Plan {
	t.Helper()
	p, err := NewPlan(s, rate)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func generate(n int, at func(i float64) float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = at(float64(i))
	}
	return x
}

func noise(n int, seed uint64) []float64 {
	random := rand.New(rand.NewPCG(seed, 0))
	return generate(n, func(float64) float64 { return random.NormFloat64() })
}

// prepare gives Apply what it needs of a stretch that starts at sample 0.
func prepare(p *Plan, stretch []float64, start, stop int64) ([]float32, []Hole) {
	from, to := p.Needs(start, stop)
	n := int64(len(stretch))
	from, to = min(max(from, 0), n), min(max(to, 0), n)
	y := slices.Repeat([]float32{float32(math.NaN())}, int(stop-start))
	return y, p.Apply(y, start, stretch[from:to], from)
}

func prepareAll(p *Plan, stretch []float64) ([]float32, []Hole) {
	return prepare(p, stretch, 0, p.resampler.firstOutput(int64(len(stretch))))
}

func largestDifference[A, B float32 | float64](a []A, b []B) (largest float64) {
	for i := range a {
		largest = max(largest, math.Abs(float64(a[i])-float64(b[i])))
	}
	return largest
}

// response is the complex gain at hz of the output sample that is furthest from want.
func response(p *Plan, sourceRate, hz, want float64) complex128 {
	const start, n = 1000, 8
	from, to := p.Needs(start, start+n)
	var parts [2][n]float32
	for part := range parts {
		x := generate(int(to-from), func(i float64) float64 {
			return math.Cos(2*math.Pi*hz*(i+float64(from))/sourceRate + 0.3 - float64(part)*math.Pi/2)
		})
		p.filterRun(new(workspace), parts[part][:], start, x, from)
	}
	worst := complex(want, 0)
	for i := range n {
		gain := complex(float64(parts[0][i]), float64(parts[1][i])) * cmplx.Rect(1, -2*math.Pi*hz*float64(start+i)/p.Rate()-0.3)
		if cmplx.Abs(gain-complex(want, 0)) > cmplx.Abs(worst-complex(want, 0)) {
			worst = gain
		}
	}
	return worst
}

// The gains are complex and the wanted ones real, so any delay fails too. docs/preparation.md states these figures.
func TestStatedResponses(t *testing.T) {
	type band struct{ from, to, gain, tolerance float64 }
	check := func(s Settings, rate, lookAhead float64, bands ...band) {
		p := plan(t, s, rate)
		for _, b := range bands {
			for step := 0.0; step <= 24 && (step == 0 || b.to > b.from); step++ {
				hz := b.from + (b.to-b.from)*step/24
				if gain := response(p, rate, hz, b.gain); cmplx.Abs(gain-complex(b.gain, 0)) > b.tolerance {
					t.Errorf("%+v at %g Hz: the gain at %g Hz is %.5f, want %g ± %g", s, rate, hz, gain, b.gain, b.tolerance)
				}
			}
		}
		if _, to := p.resampler.needs(0, 1+p.future); float64(to-2) > lookAhead*rate {
			t.Errorf("%+v at %g Hz looks %g s ahead, want %g", s, rate, float64(to)/rate, lookAhead)
		}
	}
	for _, rate := range []float64{5, 12.5, 24, 25, 27.3, 33, 50, 100, 128, 360, 2500} {
		lookAhead, deepStop := 1.3, 0.0002
		if rate < 25 {
			lookAhead, deepStop = 2, 0.001
		}
		check(Settings{Highpass: 1}, rate, lookAhead, band{0, 0.1, 0, deepStop}, band{0.1, 0.25, 0, 0.005},
			band{1, 1, 0.5, 0.01}, band{2, min(8, rate/2), 1, 0.005}, band{2, rate / 2, 1, 0.005})
	}
	for _, rate := range []float64{100, 250, 1000, 5000} {
		check(Settings{Lowpass: 40}, rate, 5.0/40, band{0, 32, 1, 0.001}, band{40, 40, 0.5, 0.002}, band{48, rate / 2, 0, 0.001})
	}
	for _, rate := range []float64{250, 500, 512, 2500} {
		check(Settings{Notch: 50}, rate, 0.6, band{50, 50, 0, 0.001}, band{100, 100, 0, 0.001}, band{49.9, 50.1, 0, 0.01},
			band{0, 47.5, 1, 0.002}, band{52.5, 97.5, 1, 0.002})
	}
	check(Settings{Notch: 50}, 500, 0.6, band{250, 250, 0, 0.001})
	check(Settings{Notch: 50}, 2500, 0.6, band{1000, 1000, 0, 0.001}, band{1050, 1050, 0, 0.003}, band{1020, 1030, 1, 0.01})
	for _, rates := range [][2]float64{{1000, 250}, {360, 250}, {29999.43, 1000}, {512.03, 500}} {
		from, to := rates[0], rates[1]
		check(Settings{Resample: to}, from, 16/to, band{0, 0.375 * to, 1, 0.001}, band{to / 2, min(from/2, to), 0, 0.001}, band{to / 2, from / 2, 0, 0.001})
	}
	check(Settings{Resample: 250}, 128, 16.0/128, band{0, 48, 1, 0.002})
}

func TestAgreesWithSciPy(t *testing.T) {
	x, detrend, resampler := noise(9000, 1), newDetrender(1.0/1000), newResampler(2, 5)
	var interleaved []float64
	for i := range resampler.phases[0] {
		interleaved = append(interleaved, resampler.phases[1][i], resampler.phases[0][i])
	}
	given, _ := json.Marshal(map[string]any{"x": x, "widths": detrend.widths, "spacing": detrend.spacing, "side": detrend.side,
		"notch": notchTaps(harmonics(90, 1000)), "resampler": interleaved[1:]})
	command := exec.Command(testenv.Python(t), "testdata/scipy_reference.py")
	command.Stdin, command.Stderr = bytes.NewReader(given), t.Output()
	out, err := command.Output()
	var want map[string][]float64
	if err != nil || json.Unmarshal(out, &want) != nil {
		t.Fatalf("SciPy failed: %v", err)
	}
	for name, s := range map[string]Settings{"highpass": {Highpass: 1}, "lowpass": {Lowpass: 40}, "notch": {Notch: 90},
		"causal": {Highpass: 2, Lowpass: 100, Notch: 90, Causal: true}, "decimate": {Decimate: 4}, "resample": {Resample: 400}} {
		n := len(want[name])
		got, _ := prepare(plan(t, s, 1000), x, int64(n/2), int64(3*n/4))
		if difference := largestDifference(got, want[name][n/2:]); n == 0 || !(difference < 1e-6) {
			t.Errorf("%s differs from SciPy by %g", name, difference)
		}
	}
	if difference := largestDifference(want["welch"], Welch(x, 1000, 256)); !(difference < 1e-12) {
		t.Errorf("Welch differs from SciPy by %g", difference)
	}
	ones := slices.Repeat([]float32{1}, 101)
	if Taper(ones, 20); largestDifference(ones, want["taper"]) > 1e-7 {
		t.Errorf("Taper gives %v", ones)
	}
}

func TestResampledRatesAreExact(t *testing.T) {
	for _, c := range [][4]float64{{360, 250, 25, 36}, {1000, 1000, 1, 1}, {512.5, 100, 8, 41}, {128, 256, 2, 1}} {
		p := plan(t, Settings{Resample: c[1], Decimate: 7}, c[0])
		if up, down := p.Ratio(); p.Rate() != c[1] || float64(up) != c[2] || float64(down) != c[3] {
			t.Errorf("%g to %g Hz gives %g Hz, by %d/%d", c[0], c[1], p.Rate(), up, down)
		}
	}
	if rate := plan(t, Settings{Resample: 1000}, 29999.43).Rate(); rate != 1000 {
		t.Errorf("a fractional source gives %v Hz", rate)
	}
}

func TestCausalPlansNeedNoFuture(t *testing.T) {
	p := plan(t, Settings{Highpass: 0.5, Lowpass: 40, Notch: 50, Causal: true}, 500)
	if _, to := p.Needs(0, 100); to > 104 {
		t.Errorf("100 outputs need samples up to %d", to)
	}
}

func TestImpossibleSettingsNameTheirFlag(t *testing.T) {
	for flag, cases := range map[string][]Settings{
		"--highpass":    {{Highpass: 500}, {Highpass: -1}, {Highpass: math.NaN()}, {Highpass: 1e-9}, {Highpass: 100, Decimate: 10}},
		"--lowpass":     {{Lowpass: 600}, {Lowpass: math.Inf(1)}, {Highpass: 30, Lowpass: 20}, {Lowpass: 1e-6}},
		"--notch":       {{Notch: 501}, {Notch: 1e-3}},
		"--resample":    {{Resample: -5}, {Resample: 1e9}, {Resample: 1e-9}, {Resample: math.NaN()}},
		"--atom-length": {{Decimate: 1 << 30}},
	} {
		for _, s := range cases {
			if _, err := NewPlan(s, 1000); !usage.Is(err) || !strings.Contains(err.Error(), flag) {
				t.Errorf("%+v: got %v", s, err)
			}
		}
	}
}

func BenchmarkApply(b *testing.B) {
	for name, s := range map[string]Settings{"highpass": {Highpass: 1}, "causal": {Highpass: 1, Causal: true},
		"lowpass": {Highpass: 1, Lowpass: 100}, "notch": {Highpass: 1, Notch: 50}, "decimate": {Highpass: 1, Decimate: 3},
		"resample": {Highpass: 1, Resample: 2000}, "all": {Highpass: 7, Lowpass: 280, Resample: 1750}} {
		b.Run(name, func(b *testing.B) {
			p, dst := plan(b, s, 2500), make([]float32, 24*256)
			from, to := p.Needs(0, int64(len(dst)))
			raw := noise(int(to-from), 3)
			for b.Loop() {
				p.Apply(dst, 0, raw, from)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(dst)), "ns/sample")
		})
	}
}
