package run_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/prepare/survey"
	"github.com/acscflow/acscflow/internal/results/report"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

func surveysOf(t *testing.T, dir string) []survey.Report {
	t.Helper()
	var info runinfo.Run
	if err := json.Unmarshal(must(os.ReadFile(runinfo.Path(dir))), &info); err != nil {
		t.Fatal(err)
	}
	return info.Surveys
}

func TestARunSaysWhatItsSurveyChose(t *testing.T) {
	t.Parallel()
	x, peaks := spiking(1, 60)
	path := saveArray(t, "x.npy", x)
	found := run(t, path, "--rate 10000")
	wantPeaks(t, found.samples(every), peaks, 2)
	flags := surveysOf(t, found.dir)[0].Flags
	if !strings.Contains(found.stdout, "pass "+flags+"\n") || !strings.Contains(flags, "ms --highpass") {
		t.Errorf("run.json has %q, and the summary is:\n%s", flags, found.stdout)
	}
	if repeated := run(t, path, "--rate 10000 "+flags); !reflect.DeepEqual(repeated.events, found.events) || len(surveysOf(t, repeated.dir)) > 0 {
		t.Error("the flags do not repeat the run")
	}
	if table := call(t.Context(), nil, "survey", path, "--rate", "10000"); strings.Count(table.stdout, "chosen") != 1 || !strings.Contains(table.stdout, flags) {
		t.Errorf("survey prints:\n%s%s", table.stdout, table.stderr)
	}
	var printed struct{ Surveys []survey.Report }
	err := json.Unmarshal([]byte(call(t.Context(), nil, "survey", path, "--rate", "10000", "--json").stdout), &printed)
	if err != nil || !reflect.DeepEqual(printed.Surveys, surveysOf(t, found.dir)) {
		t.Errorf("survey --json differs from run.json: %v", err)
	}
	if call(t.Context(), nil, "report", found.dir); !strings.Contains(string(must(os.ReadFile(filepath.Join(found.dir, report.FileName)))), "sketch") {
		t.Error("the report has no atoms of the rungs")
	}
}

func TestASurveyWithoutAResultSaysWhatItTried(t *testing.T) {
	t.Parallel()
	for want, x := range map[string][]float64{"tried atoms of 64 ms to 8 s": noise(1, 60*rate), "too short": noise(1, 40), "flat": make([]float64, 60*rate)} {
		if o := call(t.Context(), nil, "survey", saveArray(t, "x.npy", x), "--rate", "250"); !strings.Contains(o.stdout+o.stderr, want) {
			t.Errorf("want %q in:\n%s%s", want, o.stdout, o.stderr)
		}
	}
}

func TestEachChannelHasItsOwnScaleUnderPerChannel(t *testing.T) {
	long(t)
	fast, peaks := spiking(1, 240)
	slow, crests := noise(2, len(fast)), spaced(2000, int64(len(fast))-2000, 2400)
	for _, at := range crests {
		for i := -600; i <= 600; i++ {
			slow[int(at)+i] += 8 * math.Exp(-float64(i*i)/2e4)
		}
	}
	found := run(t, saveArray(t, "x.npy", fast, slow), "--rate 250 --per-channel")
	wantPeaks(t, found.samples(on("ch0")), peaks, 2)
	wantPeaks(t, found.samples(on("ch1")), crests, 25)
	if rows := must(store.Collect(store.Recordings(found.dir))); rows[0].FitRateHz == rows[1].FitRateHz {
		t.Errorf("both are fitted at %g Hz", rows[0].FitRateHz)
	}
}

func TestAGroupIsSuggestedWhereEventsCoincide(t *testing.T) {
	t.Parallel()
	x, peaks := spiking(1, 60)
	for suggested, other := range map[bool][]int64{true: peaks, false: spaced(300, 14000, 333)} {
		path := saveArray(t, "x.npy", x, plant(noise(2, len(x)), spike, 12, other...))
		if text := run(t, path, "--rate 250 --preset none").stdout; strings.Contains(text, "--group all") != suggested {
			t.Error(text)
		}
	}
}

func TestSnippetsOnFourWiresAreFound(t *testing.T) {
	t.Parallel()
	const snippets, wires, samples = 300, 4, 80
	x := noise(1, snippets*wires*samples)
	for i := range snippets * wires {
		height := []float64{14, 9, 6, 4}[(i+i/wires%2)%wires]
		for l := range samples {
			at := float64(l - 30)
			x[i*samples+l] += height * (0.3*math.Exp(-(at-9)*(at-9)/50) - math.Exp(-at*at/12))
		}
	}
	found := run(t, saveShaped(t, "snippets.npy", []int{snippets, wires, samples}, x), "--rate 20000 --preset spikes --epochs --group all")
	if n := len(found.events); n < snippets*97/100 || n > snippets || strings.Contains(found.stdout, "hum") {
		t.Errorf("%d events in %d snippets:\n%s", n, snippets, found.stdout)
	}
}

func TestARhythmIsFoundInShortEpochs(t *testing.T) {
	t.Parallel()
	const epochs, samples, hz = 60, 725, 10
	x := noise(1, epochs*samples)
	for i := range x {
		x[i] += 2 * math.Sin(2*math.Pi*(hz+0.1*float64(i/samples%7))*float64(i)/rate)
	}
	found := run(t, saveShaped(t, "epochs.npy", []int{epochs, 1, samples}, x), "--rate 250 --preset eeg --epochs")
	if n, all := len(found.events), epochs*samples*hz/rate; n < all*6/10 || n > all*11/10 {
		t.Errorf("%d events for %d cycles", n, all)
	}
}

func TestASharedModelDoesNotDependOnTheOrderOfItsFiles(t *testing.T) {
	t.Parallel()
	x, _ := spiking(1, 60)
	inverse := plant(noise(2, len(x)), spike, -15, spaced(200, 14000, 400)...)
	first, second := saveArray(t, "a.npy", x), saveArray(t, "b.npy", inverse)
	numbers := func(f *folder) (all [][2]int64) {
		for _, e := range f.events {
			all = append(all, [2]int64{e.Sample, int64(e.Atom)})
		}
		return all
	}
	forth, back := run(t, first, second+" --rate 250 --model m"), run(t, second, first+" --rate 250 --model m")
	frozen := run(t, first, second+" --rate 250 --model m --freeze --dictionary "+forth.dir)
	if !slices.Equal(numbers(forth), numbers(back)) || !slices.Equal(numbers(forth), numbers(frozen)) {
		t.Error("the events or their atoms differ")
	}
	if slices.ContainsFunc(forth.events, func(e schemas.Event) bool { return (e.Atom == forth.events[0].Atom) != (e.Recording == "a") }) {
		t.Error("the two waveforms share an atom")
	}
}
