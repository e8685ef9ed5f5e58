package run_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

type signal struct {
	label   string
	rate    int
	samples []float64
}

// saveEDF writes EDF+D with records of one second, each at the onset given, in hundredths of a microvolt.
func saveEDF(t *testing.T, date string, onsets []int, signals ...signal) string {
	all := append(slices.Clone(signals), signal{label: "EDF Annotations", rate: 16})
	data := fmt.Appendf(nil, "%-8s%-80s%-80s%-8s%-8s%-8d%-44s%-8d%-8d%-4d", "0", "X X X X", "Startdate X X X X", date, "09.00.00", 256*(len(all)+1), "EDF+D", len(onsets), 1, len(all))
	for _, s := range all {
		data = fmt.Appendf(data, "%-16s", s.label)
	}
	for _, field := range []string{fmt.Sprintf("%80s", ""), "uV      ", "-327.68 ", "327.67  ", "-32768  ", "32767   ", fmt.Sprintf("%80s", "")} {
		data = append(data, strings.Repeat(field, len(all))...)
	}
	for _, s := range all {
		data = fmt.Appendf(data, "%-8d", s.rate)
	}
	data = append(data, strings.Repeat(" ", 32*len(all))...)
	for _, onset := range onsets {
		for _, s := range signals {
			for _, v := range s.samples[onset*s.rate:][:s.rate] {
				data = binary.LittleEndian.AppendUint16(data, uint16(int16(math.Round(100*v))))
			}
		}
		data = append(data, (fmt.Sprintf("+%d\x14\x14", onset) + strings.Repeat("\x00", 32))[:32]...)
	}
	return save(t, "nïght 1.EDF", data)
}

func TestMixedRatesGapsAndSpareChannelsInOneFile(t *testing.T) {
	t.Parallel()
	var onsets []int
	for second := range 160 {
		if second < 40 || second >= 100 {
			onsets = append(onsets, second)
		}
	}
	fastPeaks := append(spaced(1000, 39*2000, 3000), spaced(101*2000, 159*2000, 3000)...)
	slowPeaks := append(spaced(200, 39*rate, 400), spaced(101*rate, 159*rate, 400)...)
	signals := []signal{
		{"C3..", 2000, plant(noise(1, 160*2000), sim.SpikeWave(800), 15, fastPeaks...)},
		{"EEG *", rate, plant(noise(2, 160*rate), spike, 15, slowPeaks...)},
		{"Dead", rate, make([]float64, 160*rate)},
		{"Status", rate, noise(3, 160*rate)},
		{"Temp", 1, noise(4, 160)},
	}
	f := run(t, saveEDF(t, "31.01.26", onsets, signals...), "")
	wantPeaks(t, f.samples(on("C3..")), fastPeaks, 4)
	wantPeaks(t, f.samples(on("EEG *")), slowPeaks, 1)
	if got := f.channels(); !slices.Equal(got, []string{"C3..", "EEG *"}) {
		t.Errorf("coded %q", got)
	}
	for _, said := range []string{"Dead", "Temp", "fitting at 1000 Hz"} {
		if !strings.Contains(f.stderr, said) {
			t.Errorf("no word of %q in %s", said, f.stderr)
		}
	}
	last := f.events[len(f.events)-1]
	if start := time.Date(2026, 1, 31, 9, 0, 0, 0, time.UTC); !isStamped(last, start) {
		t.Errorf("%+v does not count from %v", last, start)
	}
	gaps := must(store.Collect(store.Gaps(f.dir)))
	if want := (store.Gap{Recording: "nïght 1", Channel: "EEG *", Start: 40 * rate, Stop: 100 * rate, Reason: "missing"}); len(gaps) != 2 || !slices.Contains(gaps, want) {
		t.Errorf("gaps: %v", gaps)
	}

	undated := run(t, saveEDF(t, "99.99.99", onsets, signals[1], signals[3]), "--channels 0,Status")
	if len(undated.channels()) != 2 || slices.ContainsFunc(undated.events, func(e schemas.Event) bool { return e.Timestamp != nil }) {
		t.Errorf("without a date and with Status named: %q, %+v", undated.channels(), undated.events[0])
	}
}

func TestStartStopAndResamplingKeepTheSourcesTimes(t *testing.T) {
	t.Parallel()
	x, peaks := spiking(1, 120)
	path := saveArray(t, "x.npy", x)
	peaks = slices.DeleteFunc(peaks, func(at int64) bool { return at < 30*rate || at >= 90*rate })
	for _, flags := range []string{"--start 30 --stop 1m30s", "--start 00:00:30 --stop 90 --resample 180", "--start 30s --stop 90 --resample 400 --lowpass 100"} {
		wantPeaks(t, run(t, path, "--rate 250 "+flags).samples(every), peaks, 1)
	}
}

func TestReferencesRemoveWhatChannelsShare(t *testing.T) {
	t.Parallel()
	own, peaks := spiking(1, 40)
	plant(own, spike, 15, peaks...) // a difference has the noise of two channels
	channels := [][]float64{own, noise(2, len(own)), noise(3, len(own)), make([]float64, len(own))}
	for _, channel := range channels[:3] {
		floats.AddScaled(channel, 100, noise(4, len(own)))
	}
	path := saveArray(t, "x.npy", channels...)
	for flags, want := range map[string]string{
		"average":                  "ch0 ch1 ch2",
		"bipolar --channels 0-2":   "ch0-ch1 ch1-ch2",
		"ch2 --channels ch0,ch1":   "ch0 ch1",
		"ch0:ch2,ch1:ch2 --seed 1": "ch0-ch2 ch1-ch2",
	} {
		f := run(t, path, "--rate 250 --reference "+flags)
		if got := strings.Join(f.channels(), " "); got != want {
			t.Fatalf("--reference %s gives %s", flags, got)
		}
		wantPeaks(t, f.samples(on(f.channels()[0])), peaks, 1)
	}
}

func TestHumIsNoticedAndNotched(t *testing.T) {
	t.Parallel()
	x, peaks := spiking(1, 40)
	for n := range x {
		x[n] += 30*math.Sin(2*math.Pi*50*float64(n)/rate) + 8*math.Sin(2*math.Pi*100*float64(n)/rate)
	}
	path := saveArray(t, "x.npy", x)
	if humming := run(t, path, "--rate 250 --stop 10"); !strings.Contains(humming.stderr, "--notch 50") {
		t.Errorf("no warning: %s", humming.stderr)
	}
	notched := run(t, path, "--rate 250 --notch 50")
	if wantPeaks(t, notched.samples(every), peaks, 1); notched.stderr != "" {
		t.Error(notched.stderr)
	}
}

func TestEpochsAreNeverFilteredAcross(t *testing.T) {
	t.Parallel()
	var rows [][]float64
	var peaks []int64
	for i := range int64(30) {
		rows, peaks = append(rows, plant(noise(uint64(i), 500), spike, 15, 40+12*i)), append(peaks, 500*i+40+12*i)
		floats.AddConst(float64(i%2)*5000, rows[i])
	}
	wantPeaks(t, run(t, saveArray(t, "x.npy", rows...), "--rate 250 --epochs").samples(every), peaks, 1)
}

func TestShorterThanOneTrial(t *testing.T) {
	t.Parallel()
	peaks := []int64{100, 350, 640, 900, 1200}
	wantPeaks(t, run(t, saveArray(t, "x.npy", plant(noise(1, 1400), spike, 15, peaks...)), "--rate 250").samples(every), peaks, 1)
}

func TestFilesOfOneNameStayApart(t *testing.T) {
	t.Parallel()
	x, _ := spiking(1, 20)
	f := run(t, saveArray(t, "x.npy", x), saveArray(t, "x.npy", x)+" --rate 250")
	if first, last := f.events[0].Recording, f.events[len(f.events)-1].Recording; first != "001/x.npy" || last != "002/x.npy" {
		t.Errorf("the recordings are %q and %q", first, last)
	}
}

func TestBadInputGetsOneLineAndNoResults(t *testing.T) {
	t.Parallel()
	x, _ := spiking(1, 20)
	good := saveArray(t, "x.npy", x)
	for _, c := range []struct {
		args, says string
		code       int
	}{
		{filepath.Join(t.TempDir(), "none.edf"), "none.edf does not exist", 1},
		{save(t, "empty.edf", nil), "empty", 1},
		{save(t, "a.xyz", []byte("\x00\x01\x02\xff\xfe\x00\x80")), "--dtype", 2},
		{saveArray(t, "flat.npy", make([]float64, 5000), slices.Repeat([]float64{math.NaN()}, 5000)) + " --rate 250", "flat", 1},
		{good, "--rate HZ", 2},
		{good + " --rate 250 --atom-length 1h", "longer than the signal", 2},
		{good + " --rate 250 --highpass 125", "Nyquist", 2},
		{good + " --rate 250 --alpha 0", "(0, 2]", 2},
		{good + " --rate 250 --channels Cz", "ch0", 2},
		{good + " --rate 250 --start 1h", "--start", 2},
		{good + " --rate 250 --reference average", "needs two", 2},
		{good + " --rate 250 --atoms 65", "1 to 64", 2},
		{good + " --rate 250 --dictionary " + t.TempDir(), "holds no results", 2},
		{good + " --rate 250 --atom-length 1s --dictionary " + saveArray(t, "d.npy", spike), "--atom-length 100", 2},
		{good + " " + good + " --rate 250", "twice", 2},
		{good + " --rte 250", "--help", 2},
		{good + " --rate 250 --out " + filepath.Join(good, "below"), "output folder", 1},
		{"- --rate 250", "--dtype", 2},
		{"- --rate 250 --dtype int16", "no samples", 1},
	} {
		dir := filepath.Join(t.TempDir(), "out")
		o := call(t.Context(), strings.NewReader(""), append([]string{"run", "--out", dir}, strings.Fields(c.args)...)...)
		if o.code != c.code || strings.Count(o.stderr, "\n") != 1 || !strings.Contains(o.stderr, c.says) || store.HoldsResults(dir) {
			t.Errorf("%s: exit %d, %s", c.args, o.code, o.stderr)
		}
	}
}

func TestResultsAreNeverOverwritten(t *testing.T) {
	t.Parallel()
	x, _ := spiking(1, 20)
	path := saveArray(t, "x.npy", x)
	dir := run(t, path, "--rate 250").dir
	described := must(os.ReadFile(filepath.Join(dir, "run.json")))
	o := call(t.Context(), nil, "run", path, "--rate", "500", "--out", dir)
	if o.code != 2 || !strings.Contains(o.stderr, "already holds results") || !slices.Equal(described, must(os.ReadFile(filepath.Join(dir, "run.json")))) {
		t.Errorf("exit %d: %s", o.code, o.stderr)
	}
}

func TestVariablesStandInForFlags(t *testing.T) {
	t.Setenv("ACSCFLOW_RATE", "250")
	t.Setenv("ACSCFLOW_ATOM_LENGTH", "400ms")
	t.Setenv("ACSCFLOW_ATOMS", "nonsense")
	x, _ := spiking(1, 20)
	path := saveArray(t, "x.npy", x)
	if got := len(run(t, path, "--atoms 1").versions()[1][0]); got != 100 {
		t.Errorf("atoms of %d samples", got)
	}
	if o := call(t.Context(), nil, "run", path, "--out", t.TempDir()); o.code != 2 || !strings.Contains(o.stderr, "ACSCFLOW_ATOMS") {
		t.Errorf("exit %d: %s", o.code, o.stderr)
	}
}
