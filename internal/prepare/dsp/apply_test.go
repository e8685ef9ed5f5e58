package dsp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var variedSettings = []Settings{{}, {Highpass: 1}, {Highpass: 30}, {Highpass: 1, Lowpass: 40, Notch: 50}, {Highpass: 2, Decimate: 3},
	{Highpass: 1, Resample: 173.3}, {Lowpass: 20, Resample: 700}, {Highpass: 1, Lowpass: 40, Notch: 50, Causal: true},
	{Highpass: 1, Notch: 20}}

func fill(x []float64, value float64) {
	for i := range x {
		x[i] = value
	}
}

func TestAnyWindowGivesTheWholeSignalsAnswer(t *testing.T) {
	x := noise(6000, 4)
	for i := range x {
		x[i] += 1000
	}
	fill(x[2000:2300], math.NaN())
	x[4000] = math.Inf(1)
	for i := 50; i < len(x); i += 97 {
		x[i] += float64(i % 60) // some are wild, and some only nearly
	}
	random := rand.New(rand.NewPCG(5, 0))
	for _, s := range variedSettings {
		p := plan(t, s, 500)
		const margin = 500
		whole, _ := prepare(p, x, -margin, 9000)
		for range 30 {
			start := random.Int64N(8000) - margin
			part, _ := prepare(p, x, start, start+1+random.Int64N(900))
			if difference := largestDifference(part, whole[start+margin:]); !(difference < 1e-4) {
				t.Fatalf("%+v: the window at %d differs by %g", s, start, difference)
			}
		}
	}
}

func TestOffsetAndDriftLeaveNoTransient(t *testing.T) {
	x := generate(6000, func(i float64) float64 { return 1000 + i/50 })
	for i := 3000; i < len(x); i++ {
		x[i] = -5000 - x[i]
	}
	fill(x[2900:3000], math.NaN())
	for _, s := range variedSettings[1:6] {
		if y, _ := prepareAll(plan(t, s, 500), x); !(largestDifference(y, make([]float32, len(y))) < 0.01) {
			t.Errorf("%+v leaves %g", s, largestDifference(y, make([]float32, len(y))))
		}
	}
}

func TestHumIsRemovedUpToTheEdges(t *testing.T) {
	x := generate(3003, func(i float64) float64 { return 1000 + math.Sin(2*math.Pi*50*i/512+1) + math.Sin(2*math.Pi*150*i/512) })
	y, _ := prepareAll(plan(t, Settings{Highpass: 1, Notch: 50}, 512), x)
	if left := largestDifference(y, make([]float32, len(y))); !(left < 0.01) {
		t.Errorf("%g of the hum is left", left)
	}
}

func TestAnEventAtTheEdgeKeepsItsShape(t *testing.T) {
	spikeAt := func(peak float64) []float64 {
		return generate(4000, func(i float64) float64 { return 1000 + i/100 + math.Exp(-(i-peak)*(i-peak)/50) })
	}
	p := plan(t, Settings{Highpass: 1}, 500)
	middle, _ := prepareAll(p, spikeAt(2000))
	first, _ := prepareAll(p, spikeAt(12))
	last, _ := prepareAll(p, spikeAt(3987))
	if d := max(largestDifference(first[:500], middle[1988:]), largestDifference(last[3500:], middle[1513:])); !(d < 0.005) {
		t.Errorf("a spike of height 1 changes by %g", d)
	}
}

func TestHoles(t *testing.T) {
	x := noise(5000, 6)
	fill(x[500:600], math.NaN())
	x[900] = math.Inf(-1)
	fill(x[1500:1540], 0.25)
	fill(x[2000:2010], 7)
	x[2100] = 7
	fill(x[3000:3400], -7)
	x[4000] = math.MaxFloat32
	before := slices.Clone(x)
	y, holes := prepare(plan(t, Settings{Highpass: 1}, 500), x, -10, 5020)
	want := []Hole{{-10, 0, Missing}, {500, 600, Missing}, {900, 901, Missing}, {1500, 1540, Flat}, {2000, 2010, Clipped},
		{2100, 2101, Clipped}, {3000, 3400, Clipped}, {4000, 4001, Missing}, {5000, 5020, Missing}}
	if !slices.Equal(holes, want) {
		t.Errorf("got %v", holes)
	}
	for i, v := range y {
		inHole := slices.ContainsFunc(want, func(h Hole) bool { return h.Start <= int64(i-10) && int64(i-10) < h.Stop })
		if inHole != (v == 0) || !(math.Abs(float64(v)) < 5) {
			t.Fatalf("output %d is %g", i-10, v)
		}
	}
	if x[900] != before[900] || x[2005] != before[2005] {
		t.Error("Apply changed its input")
	}
	if _, holes := prepareAll(plan(t, Settings{Decimate: 4}, 500), x[:1000]); !slices.Equal(holes, []Hole{{125, 150, Missing}, {225, 226, Missing}}) {
		t.Errorf("after decimation, got %v", holes)
	}
	if _, holes := prepareAll(plan(t, Settings{Highpass: 1}, 500), make([]float64, 900)); !slices.Equal(holes, []Hole{{0, 900, Flat}}) {
		t.Errorf("a flat channel gives %v", holes)
	}
}

func TestADropoutToZeroUnderAnOffsetLeavesNoTrace(t *testing.T) {
	for _, length := range []int{6, 40, 1000} {
		x := noise(4000, 7)
		for i := range x {
			x[i] += 1000
		}
		fill(x[2000:2000+length], 0)
		y, holes := prepareAll(plan(t, Settings{Highpass: 1}, 500), x)
		if len(holes) != 1 || largestDifference(y, make([]float32, len(y))) > 5 {
			t.Errorf("%d zeros give holes %v and outputs up to %g", length, holes, largestDifference(y, make([]float32, len(y))))
		}
	}
}

func TestCoarseSignalsAreNeitherFlatNorClipped(t *testing.T) {
	random := noise(20000, 8)
	for name, at := range map[string]func(i float64) float64{
		"slow and quantised":  func(i float64) float64 { return math.Round(20 * math.Sin(i/2000)) },
		"fast and quantised":  func(i float64) float64 { return math.Round(100 * math.Sin(i/17)) },
		"noise of one bit":    func(i float64) float64 { return math.Round(0.4 * random[int(i)]) },
		"each sample held 40": func(i float64) float64 { return math.Round(100 * random[int(i/40)]) },
		"held 2 or 3 times":   func(i float64) float64 { return math.Round(300 * math.Sin(math.Floor(i/2.5)/9)) },
		"square wave":         func(i float64) float64 { return math.Mod(math.Floor(i/700), 2) },
		"beats on a quiet line": func(i float64) float64 {
			return math.Round(60*math.Exp(-math.Pow(math.Mod(i, 800)-400, 2)/200) + 3*math.Sin(i/127))
		},
	} {
		if _, holes := prepareAll(plan(t, Settings{}, 1000), generate(len(random), at)); len(holes) > 0 {
			t.Errorf("%s: %d holes, the first %v", name, len(holes), holes[0])
		}
	}
}

func TestRailsAreFound(t *testing.T) {
	for _, period := range []float64{4, 40, 400} {
		x := generate(8000, func(i float64) float64 { return min(max(math.Round(2600*math.Sin(i/period)), -2048), 2047) })
		y, _ := prepareAll(plan(t, Settings{}, 1000), x)
		for i, v := range x {
			if atRail := v == -2048 || v == 2047; v != 0 && atRail != (y[i] == 0) {
				t.Fatalf("period %g: sample %d is %g and comes out as %g", period, i, v, y[i])
			}
		}
	}
}

func FuzzApply(f *testing.F) {
	f.Add([]byte{1, 2, 255, 3, 3, 3, 3, 3, 3, 0, 9}, uint8(3), int16(-5), uint8(40))
	f.Add([]byte{}, uint8(5), int16(7), uint8(0))
	f.Add([]byte{7}, uint8(6), int16(0), uint8(9))
	var plans []*Plan
	for _, s := range variedSettings {
		plans = append(plans, plan(f, s, 200))
	}
	f.Fuzz(func(t *testing.T, data []byte, which uint8, start int16, length uint8) {
		x := generate(len(data), func(i float64) float64 { return 1 / float64(255-data[int(i)]) })
		y, holes := prepare(plans[int(which)%len(plans)], x, int64(start), int64(start)+int64(length))
		if !(largestDifference(y, make([]float32, len(y))) < 100) {
			t.Errorf("outputs %v", y)
		}
		at := int64(start)
		for _, h := range holes {
			if h.Start < at || h.Stop <= h.Start || h.Stop > int64(start)+int64(length) {
				t.Fatalf("holes %v", holes)
			}
			at = h.Stop
		}
	})
}
