package report

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/store"
)

func studyText(t *testing.T, dir string) (*Study, string) {
	t.Helper()
	s, err := Summarize(dir)
	must(t, err)
	var text strings.Builder
	must(t, s.WriteText(&text))
	return s, strings.Join(strings.Fields(text.String()), " ")
}

// summaryText is for a folder of one recording.
func summaryText(t *testing.T, dir string) (*Summary, string) {
	t.Helper()
	s, text := studyText(t, dir)
	return s.Recordings[0], text
}

func TestSummaryAddsUpTheTables(t *testing.T) {
	var low, all float64
	s, text := summaryText(t, write(t, scene{channels: 3, edit: func(rows *store.Rows) {
		for _, w := range rows.Weights {
			all += float64(len(w.Weights))
			low += float64(len(slices.DeleteFunc(slices.Clone(w.Weights), func(v float32) bool { return v > 0.5 })))
		}
	}}))
	if s.Events != 3*planted || s.Seconds != 120 || s.Channels != 3 || len(s.Atoms) != 2 ||
		math.Abs(s.Explained-0.6) > 1e-9 || math.Abs(s.ArtifactShare-low/all) > 1e-9 || len(s.Advice) > 0 {
		t.Fatalf("got %+v", s)
	}
	slices.SortFunc(s.Atoms, func(a, b AtomSummary) int { return int(a.Atom - b.Atom) })
	if spike, spindle := s.Atoms[0], s.Atoms[1]; math.Abs(spike.Amplitude+80) > 5 || math.Abs(spindle.PeakHz-6.0*fitRate/atomLength) > 0.3 {
		t.Errorf("the atoms are %+v", s.Atoms)
	}
	if !strings.HasPrefix(text, "180 events in 2 min of 3 channels.") || !strings.Contains(text, "Atom 1 transient 90") {
		t.Errorf("the text is %s", text)
	}
}

func TestRateAndRegularity(t *testing.T) {
	_, text := summaryText(t, write(t, scene{edit: func(rows *store.Rows) {
		random, first := rand.New(rand.NewPCG(1, 1)), rows.Events[0]
		rows.Events = nil
		for i := range 240 {
			if i%20 != 19 { // a beat in twenty is missed
				rows.Events = append(rows.Events, moved(first, 0, float64(i)/2))
			}
		}
		for range 600 {
			rows.Events = append(rows.Events, moved(first, 1, 120*random.Float64()))
		}
		sortEvents(rows)
	}}))
	if !regexp.MustCompile(`Atom 1 transient 600 5/s (\d\.\d|1[012])% -?\d.* Atom 0 transient 228 114/min 90% at 1(19|20)/min`).MatchString(text) {
		t.Error(text)
	}
}

func TestARhythmsCyclesOverlapAndFillTheirWindow(t *testing.T) {
	s, text := summaryText(t, write(t, scene{atoms: [][]float64{cutOff}, edit: func(rows *store.Rows) {
		rows.Events = slices.Repeat(rows.Events, 20)
		setKind(rows, "rhythm")
	}}))
	if len(s.Advice) > 0 || !strings.Contains(text, "Atom 0 rhythm 1,200") || !strings.Contains(text, "events are its cycles") {
		t.Error(text)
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
	if _, err := Write(t.Context(), dir, annotations.Options{}); err == nil || !strings.Contains(err.Error(), "--out") {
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
