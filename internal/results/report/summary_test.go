package report

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/results/store"
)

func summaryText(t *testing.T, dir string) (*Summary, string) {
	t.Helper()
	s, err := Summarize(dir)
	must(t, err)
	var text strings.Builder
	must(t, s.WriteText(&text))
	return s, strings.Join(strings.Fields(text.String()), " ")
}

func TestSummaryAddsUpTheTables(t *testing.T) {
	var low, all float64
	s, text := summaryText(t, write(t, scene{channels: 3, edit: func(rows *store.Rows) {
		for _, w := range rows.Weights {
			all += float64(len(w.Weights))
			low += float64(len(slices.DeleteFunc(slices.Clone(w.Weights), func(v float32) bool { return v > 0.5 })))
		}
	}}))
	if s.Events != 3*planted || s.ClearEvents != 3*planted*8/10 || s.Seconds != 120 || s.Channels != 3 || len(s.Atoms) != 2 ||
		math.Abs(s.Explained-0.6) > 1e-9 || math.Abs(s.ArtifactShare-low/all) > 1e-9 || s.NothingRecurs || len(s.Advice) > 0 {
		t.Fatalf("got %+v", s)
	}
	slices.SortFunc(s.Atoms, func(a, b AtomSummary) int { return int(a.Atom - b.Atom) })
	if spike, spindle := s.Atoms[0], s.Atoms[1]; math.Abs(spike.Amplitude+80) > 5 || math.Abs(spindle.PeakHz-6.0*fitRate/atomLength) > 0.3 {
		t.Errorf("the atoms are %+v", s.Atoms)
	}
	if !strings.HasPrefix(text, "180 events in 2 min of 3 channels; 144 with score ≥ 5.") || !strings.Contains(text, "Atom 1 90") {
		t.Errorf("the text is %s", text)
	}
}

func TestAdvice(t *testing.T) {
	sine := func(hz float64) func(float64) float64 {
		return func(seconds float64) float64 { return 20 * math.Sin(2*math.Pi*hz*seconds) }
	}
	weak := func(rows *store.Rows) {
		for i := range rows.Events {
			rows.Events[i].Score = 3
		}
	}
	unfired := [][]float64{sim.Shapes(1, atomLength)[0]}
	spindleInNoise := func(rows *store.Rows) { // an atom that the source does not hold
		weak(rows)
		for i := range rows.Atoms {
			rows.Atoms[i].Waveform = sim.Spindle(atomLength)
		}
	}
	for want, s := range map[string]scene{
		"No atom fires: nothing recurs":              {edit: func(rows *store.Rows) { rows.Events, rows.Activations, rows.Atoms = nil, nil, nil }},
		"looks like noise: nothing recurs":           {atoms: unfired, pink: true, edit: spindleInNoise},
		"a rhythm near 15 Hz":                        {atoms: unfired, pink: true, edit: spindleInNoise, add: sine(15)},
		"2 events at score 5, nothing recurs often":  {edit: func(rows *store.Rows) { rows.Events = rows.Events[:4] }},
		"pass --notch 60":                            {add: sine(60)},
		"--atom-length 800ms":                        {atoms: [][]float64{slices.Concat(make([]float64, 75), sim.SpikeWave(atomLength)[:25])}},
		"Everything fires: on average 4 events over": {edit: func(rows *store.Rows) { rows.Events = slices.Repeat(rows.Events, 20) }},
		"Left out: 1 event whose":                    {edit: func(rows *store.Rows) { rows.Events[0].Atom = 9 }},
		"Artifacts take over 20%": {edit: func(rows *store.Rows) {
			for i := range 5 {
				rows.Weights[i].Weights = slices.Repeat([]float32{0.1}, coreLength/stride)
			}
		}},
		"Mostly missing, flat or clipped": {edit: func(rows *store.Rows) {
			for _, w := range rows.Weights[:10] {
				clear(w.Weights)
				rows.Gaps = append(rows.Gaps, store.Gap{Recording: w.Recording, Channel: w.Channel, Start: w.Start, Stop: w.Start + coreLength})
			}
		}},
	} {
		summary, text := summaryText(t, write(t, s))
		if len(summary.Advice) != 1 || !strings.Contains(text, want) || summary.NothingRecurs != strings.Contains(want, "nothing recurs") {
			t.Errorf("want only %q, got %s", want, text)
		}
	}
}

func TestNamesCannotSteerTheTerminal(t *testing.T) {
	dir := write(t, scene{edit: func(rows *store.Rows) {
		rows.Recordings = append(rows.Recordings, store.Recording{Recording: "night", Channel: "\x1b[2J"})
	}})
	if _, text := summaryText(t, dir); strings.Contains(text, "\x1b") || !strings.Contains(text, "[2J") {
		t.Errorf("got %q", text)
	}
}

func TestOtherFoldersAreRefused(t *testing.T) {
	dir := t.TempDir()
	if err := Write(t.Context(), dir); err == nil || !strings.Contains(err.Error(), "--out") {
		t.Errorf("got %v", err)
	}
	if _, err := os.Stat(filepath.Join(dir, FileName)); err == nil {
		t.Error("a report was written all the same")
	}
}

func TestTallyMatchesSorting(t *testing.T) {
	for _, scale := range []float64{1e-9, 1, 1e6} {
		random, counts := rand.New(rand.NewPCG(1, 1)), tally{}
		values := make([]float64, 5000)
		for i := range values {
			values[i] = scale * random.ExpFloat64()
			counts.add(-values[i])
		}
		slices.Sort(values)
		for _, p := range []float64{0.1, 0.5, 0.99} {
			if got, want := counts.quantile(p), values[int(p*5000)]; math.Abs(got/want-1) > 0.01 {
				t.Errorf("quantile %g is %g, want %g", p, got, want)
			}
		}
		if got := counts.between([]float64{0, values[1000], 100 * scale}); math.Abs(got[0]-1000) > 10 || math.Abs(got[0]+got[1]-5000) > 1e-6 {
			t.Errorf("the bins hold %v", got)
		}
	}
}
