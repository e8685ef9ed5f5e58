package run_test

import (
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/results/match"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

func models(f *folder) []string {
	names := map[string]bool{}
	for _, row := range must(store.Collect(store.Recordings(f.dir))) {
		names[row.Model] = true
	}
	return slices.Sorted(maps.Keys(names))
}

func TestAFrozenDictionaryCodesAnotherRecording(t *testing.T) {
	t.Parallel()
	x, _ := spiking(1, 60)
	y, peaks := spiking(2, 120)
	learnt, path := run(t, saveArray(t, "x.npy", x), "--rate 250 --atom-length 0.6s --highpass 0.5"), saveArray(t, "y.npy", y)
	for _, dictionary := range []string{learnt.dir, saveArray(t, "atoms.npy", spike)} {
		frozen := run(t, path, "--rate 250 --freeze --dictionary "+dictionary)
		wantPeaks(t, frozen.samples(every), peaks, 1)
		if len(frozen.versions()) != 1 {
			t.Errorf("%d versions of a frozen dictionary", len(frozen.versions()))
		}
		if shared := run(t, path, "--rate 250 --freeze --fitters 3 --dictionary "+dictionary); !reflect.DeepEqual(shared.events, frozen.events) {
			t.Error("three fitters give other events than one")
		}
	}
	slower := run(t, saveArray(t, "slow.npy", plant(noise(3, 15000), sim.SpikeWave(80), 15, spaced(200, 14000, 400)...)), "--rate 200 --dictionary "+learnt.dir)
	wantPeaks(t, slower.samples(every), spaced(200, 14000, 400), 1)
	if row := must(store.Collect(store.Recordings(slower.dir)))[0]; row.FitRateHz != 250 || !strings.Contains(row.Settings, `"highpass":"0.5"`) {
		t.Errorf("the dictionary's rate and filter were not taken over: %+v", row)
	}
}

func TestWhoSharesAModel(t *testing.T) {
	t.Parallel()
	x, _ := spiking(1, 30)
	first, second := saveArray(t, "x.npy", x, x), saveArray(t, "y.npy", x, x)
	for flags, want := range map[string]string{
		"":                           "x@250Hz y@250Hz",
		"--model ward":               "ward@250Hz",
		"--model ward --per-channel": "ward/ch0@250Hz ward/ch1@250Hz",
	} {
		f := run(t, first, second+" --rate 250 "+flags)
		if got := strings.Join(models(f), " "); got != want || len(f.events) == 0 {
			t.Errorf("%q: models %s, %d events", flags, got, len(f.events))
		}
		again := call(t.Context(), nil, append([]string{"run", first, "--rate=250", "--out", filepath.Join(t.TempDir(), "o"), "--dictionary", f.dir}, strings.Fields(flags)...)...)
		if again.code != 0 {
			t.Errorf("%q: the folder does not serve as a dictionary: %s", flags, again.stderr)
		}
	}
}

// The tests below stream their signal, so that the first dictionary knows only its first minute.

func TestAMorphingAtomIsTracked(t *testing.T) {
	long(t)
	const length = 4 * 3600 * rate
	wide := sim.SpikeWave(200)[20:120]
	shapeAt := func(sample int64) []float64 {
		share := float64(sample) / length
		shape := make([]float64, len(spike))
		floats.AddScaledTo(shape, floats.ScaleTo(shape, 1-share, spike), share, wide)
		return shape
	}
	if s := sim.Similarity(shapeAt(0), shapeAt(length)); s > 0.9 {
		t.Fatalf("the shape hardly changes: %.3f", s)
	}
	x := noise(1, length)
	for _, at := range spaced(200, length-200, 400) {
		plant(x, shapeAt(at), 10, at)
	}
	for _, fitters := range []int{1, 4} {
		f := paced(t, fitters, x, "--highpass=0.1")
		versions, worst := f.versions(), 1.0
		for _, e := range f.events {
			if e.Sample%50 == 0 && e.TimeS > 300 {
				worst = min(worst, sim.Recovery([][]float64{shapeAt(e.Sample)}, versions[e.DictionaryVersion]))
			}
		}
		if t.Logf("%d fitters: worst %.4f over %d versions", fitters, worst, len(versions)); worst < 0.99 || len(f.events) < 3000 {
			t.Fail()
		}
	}
}

func TestAnIdleAtomTakesUpALateWaveform(t *testing.T) {
	long(t)
	const hour, length = 3600 * rate, 4800 * rate
	x := noise(1, length)
	var late []int64
	for i, at := range spaced(200, length-400, 600) {
		if plant(x, spike, 10, at); at > hour && i%3 == 0 {
			late = append(late, at+300)
		}
	}
	f := stream(t, "", plant(x, sim.Spindle(100), 10, late...))
	early := f.events[100].Atom
	isNew := func(e schemas.Event) bool { return e.Atom != early }
	found := f.samples(isNew)
	if len(found) == 0 || found[0] < hour {
		t.Fatalf("the new atom's events: %v", found)
	}
	since := slices.DeleteFunc(late, func(at int64) bool { return at < found[0]-rate/10 })
	score := match.Events(since, found, rate/10)
	if t.Logf("taken up after %d s; then F1 %.3f", (found[0]-hour)/rate, score.F1()); found[0] > hour+600*rate || score.F1() < 0.95 {
		t.Fail()
	}
}

func TestABadFirstMinuteDoesNotSpoilTheHour(t *testing.T) {
	long(t)
	x, peaks := spiking(1, 3660)
	copy(x, floats.ScaleTo(make([]float64, 60*rate), 200, noise(2, 60*rate)))
	found := stream(t, "", x).samples(every)
	score := match.Events(slices.DeleteFunc(peaks, func(at int64) bool { return at < 60*rate }), found, 2)
	if t.Logf("%+v, F1 %.3f", score, score.F1()); score.F1() < 0.95 {
		t.Fail()
	}
}
