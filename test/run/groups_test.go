package run_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

// twoPlaces returns channels of unit noise with two sources of one waveform, a common noise that is larger than either,
// and bursts of 30 sd on single channels. It also returns the peaks of each source.
func twoPlaces(seed uint64, count, seconds int) (channels [][]float64, peaks [2][]int64) {
	rng, length := rand.New(rand.NewPCG(seed, 4)), seconds*rate
	for source := range peaks {
		for at := 200 + rng.IntN(rate); at < length-200; at += 150 + rng.IntN(4*rate) {
			peaks[source] = append(peaks[source], int64(at))
		}
	}
	common := noise(seed<<8, length)
	for c := range count {
		x := noise(seed<<8+uint64(c)+1, length)
		floats.AddScaled(x, 10*(0.8+0.4*rng.Float64()), common)
		for source, place := range []float64{0.2, 0.75} {
			distance := (float64(c)/float64(count-1) - place) / 0.2
			plant(x, spike, 6*math.Exp(-distance*distance/2), peaks[source]...)
		}
		channels = append(channels, x)
	}
	for range seconds / 5 {
		burst := channels[rng.IntN(count)][rng.IntN(length-rate):][:10+rng.IntN(rate-10)]
		for i := range burst {
			burst[i] += 30 * rng.NormFloat64()
		}
	}
	return channels, peaks
}

// bestAtom returns the F1 of the atom whose events match some peaks best, within 20 ms.
func (f *folder) bestAtom(peaks []int64) (f1 float64, best int32) {
	trains := map[int32][]int64{}
	for _, e := range f.events {
		trains[e.Atom] = append(trains[e.Atom], e.Sample)
	}
	for atom, train := range trains {
		hits := 0
		for _, peak := range peaks {
			if slices.ContainsFunc(train, func(at int64) bool { return max(at-peak, peak-at) <= 5 }) {
				hits++
			}
		}
		if score := 2 * float64(hits) / float64(len(train)+len(peaks)); score > f1 {
			f1, best = score, atom
		}
	}
	return f1, best
}

func (f *folder) wantBothSources(t *testing.T, peaks [2][]int64) {
	t.Helper()
	first, a := f.bestAtom(peaks[0])
	second, b := f.bestAtom(peaks[1])
	t.Logf("F1 %.3f and %.3f", first, second)
	if min(first, second) < 0.95 || a == b {
		t.Errorf("atom %d has F1 %.3f for the first source, and atom %d has %.3f for the second", a, first, b, second)
	}
}

func TestTwoSourcesOfOneWaveformAreToldApartByTheirPlaces(t *testing.T) {
	long(t)
	channels, peaks := twoPlaces(1, 12, 300)
	f := run(t, saveArray(t, "x.npy", channels...), "--rate 250 --group all")
	f.wantBothSources(t, peaks)

	type version struct {
		number int64
		atom   int32
	}
	patterns, atoms := map[version][]store.Pattern{}, map[version]store.Atom{}
	for _, row := range must(store.Collect(store.Patterns(f.dir))) {
		patterns[version{row.DictionaryVersion, row.Atom}] = append(patterns[version{row.DictionaryVersion, row.Atom}], row)
	}
	for _, row := range must(store.Collect(store.Atoms(f.dir))) {
		atoms[version{row.DictionaryVersion, row.Atom}] = row
	}
	for _, e := range f.events {
		rows, atom := patterns[version{e.DictionaryVersion, e.Atom}], atoms[version{e.DictionaryVersion, e.Atom}]
		if len(rows) != 12 || e.Group != "all" || len(rows[0].Whitening) != 12 ||
			!slices.EqualFunc(rows[indexOf(e.Channel)].Waveform, atom.Waveform, func(a float32, b float64) bool { return float64(a) == b }) {
			t.Fatalf("the event %+v lacks its group or its patterns, or its atom is not the pattern on its channel", e)
		}
	}
	for _, a := range must(store.Collect(store.Activations(f.dir))) {
		atom := atoms[version{a.DictionaryVersion, a.Atom}]
		at := slices.IndexFunc(f.events, func(e schemas.Event) bool { return e.Atom == a.Atom && e.Sample == a.Onset+int64(atom.PeakIndex) })
		if at >= 0 && (f.events[at].Channel != a.Channel || a.Value*atom.Waveform[atom.PeakIndex]/f.events[at].Amplitude > 1.5) {
			t.Fatalf("the activation %+v does not rebuild the event %+v", a, f.events[at])
		}
	}
	if len(f.channels()) != 12 || len(models(f)) != 1 {
		t.Errorf("the channels are %v, and the models %v", f.channels(), models(f))
	}
}

func TestAGroupOutlastsItsBadChannels(t *testing.T) {
	long(t)
	channels, peaks := twoPlaces(2, 12, 200)
	clear(channels[0])
	channels[5], channels[11] = channels[6], slices.Repeat([]float64{math.NaN()}, len(channels[0]))
	copy(channels[4][10000:], slices.Repeat([]float64{math.NaN()}, 8000))
	for _, flags := range []string{"", "--reference average"} {
		f := run(t, saveArray(t, "x.npy", channels...), "--rate 250 --group all "+flags)
		f.wantBothSources(t, peaks)
		// Against the average, an electrode that reads zero is not flat.
		gaps := must(store.Collect(store.Gaps(f.dir)))
		for channel, want := range map[string]bool{"ch0": flags == "", "ch11": true, "ch4": true, "ch3": false} {
			if slices.ContainsFunc(gaps, func(g store.Gap) bool { return g.Channel == channel }) != want {
				t.Errorf("%q: a gap on %s should be %v", flags, channel, want)
			}
		}
	}
}

// saveTable writes channels with some names and units, each times a factor.
func saveTable(t *testing.T, channels [][]float64, header string, factors ...float64) string {
	text := []byte(header + "\n")
	for i := range channels[0] {
		for c, factor := range factors {
			text = fmt.Appendf(text, "%g,", channels[c][i]*factor)
		}
		text[len(text)-1] = '\n'
	}
	return save(t, "x.csv", text)
}

func wantSameEvents(t *testing.T, got, want *folder, factor func(channel string) float64) {
	t.Helper()
	if len(want.events) < 20 || !slices.EqualFunc(got.events, want.events, func(a, b schemas.Event) bool {
		return a.Sample == b.Sample && a.Channel == b.Channel && a.Atom == b.Atom && math.Abs(a.Amplitude/factor(a.Channel)/b.Amplitude-1) < 1e-3
	}) {
		t.Errorf("the events are\n%v\nand should be\n%v", got.events, want.events)
	}
}

func TestUnitsAndAFrozenDictionaryChangeNoEventOfAGroup(t *testing.T) {
	long(t)
	channels, _ := twoPlaces(3, 5, 40) // one batch, which one version of the dictionary codes
	plain := saveTable(t, channels, "a (uV),b (uV),c (uV),d (uV),e (uV)", 1, 1, 1, 1, 1)
	learnt, same := run(t, plain, "--rate 250 --group all"), func(string) float64 { return 1 }
	mixed := run(t, saveTable(t, channels, "a (V),b (mV),c (uV),d (uV),e (mV)", 1e-6, 1e-3, 1, 1, 1e-3), "--rate 250 --group all")
	wantSameEvents(t, mixed, learnt, func(channel string) float64 {
		return map[string]float64{"a": 1e-6, "b": 1e-3, "c": 1, "d": 1, "e": 1e-3}[channel]
	})
	wantSameEvents(t, run(t, plain, "--rate 250 --freeze --dictionary "+learnt.dir), learnt, same)
	wantSameEvents(t, run(t, plain, "--rate 250 --freeze --dictionary "+mixed.dir), learnt, same)
	slices.Reverse(channels)
	reversed := saveTable(t, channels, "e (uV),d (uV),c (uV),b (uV),a (uV)", 1, 1, 1, 1, 1)
	wantSameEvents(t, run(t, reversed, "--rate 250 --freeze --dictionary "+learnt.dir), learnt, same)
}

func TestGroupsByNumberAndNameAndTheirMistakes(t *testing.T) {
	t.Parallel()
	var channels [][]float64
	for c := range 5 {
		channels = append(channels, plant(noise(uint64(c), 20*rate), spike, 15, spaced(200, 4800, 400)...))
	}
	clear(channels[1])
	path := saveArray(t, "x.npy", channels...)
	var learnt string
	for flags, want := range map[string][]string{"--group 2": {"1", "1", "2", "2", "3"}, "--group CH0,ch4 --group ch[12]": {"CH0,ch4", "ch[12]", "ch[12]", "", "CH0,ch4"}} {
		f, got := run(t, path, "--rate 250 "+flags), make([]string, 5)
		for _, row := range must(store.Collect(store.Recordings(f.dir))) {
			got[indexOf(row.Channel)] = row.Group
		}
		if !slices.Equal(got, want) || len(models(f)) != 3 || len(f.events) != 3*len(spaced(200, 4800, 400)) {
			t.Errorf("%s: groups %q, models %v, %d events", flags, got, models(f), len(f.events))
		}
		learnt = f.dir
	}
	for flags, fault := range map[string]string{
		"--group ch0,Fp*":                    "matches no channel",
		"--group ch* --group ch3":            "is in two groups",
		"--group all --group ch3":            "in two groups",
		"--group 0":                          "a block has 1 to",
		"--group all --dictionary " + learnt: "was made for other channels",
	} {
		o := call(t.Context(), nil, append([]string{"run", path, "--rate=250", "--out", filepath.Join(t.TempDir(), "o")}, strings.Fields(flags)...)...)
		if o.code != 2 || !strings.Contains(o.stderr, fault) {
			t.Errorf("%s: exit %d, %s", flags, o.code, o.stderr)
		}
	}
}
