package export

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

// heart returns 100 s of one channel at 1000 Hz, fitted at half that, with three atoms and no events.
func heart(name string) *store.Rows {
	rows := &store.Rows{
		Recordings: []store.Recording{{Recording: name, Channel: "II", Model: "m", RateHz: 1000, FitRateHz: 500, Unit: "mV"}},
		Weights:    []store.Weights{{Recording: name, Channel: "II", Samples: 50000, RateHz: 500, Stride: 1}},
	}
	for atom := range int32(3) {
		rows.Atoms = append(rows.Atoms, store.Atom{Model: "m", DictionaryVersion: 1, Atom: atom, RateHz: 500, Waveform: make([]float64, 250)})
	}
	return rows
}

func beat(rows *store.Rows, atom int32, seconds float64) {
	rows.Events = append(rows.Events, schemas.Event{
		ID: fmt.Sprint(seconds), Recording: rows.Recordings[0].Recording, Channel: "II", Model: "m", Atom: atom, TimeS: seconds, Sample: int64(1000 * seconds),
		Measures: schemas.Measures{DecayS: schemas.Measure{Value: seconds, Valid: seconds < 10}},
	})
}

// summaryOf returns the cells of each row by column, under its recording, atom and annotation.
func summaryOf(t *testing.T, dir string, added ...string) map[string]map[string]string {
	t.Helper()
	var out bytes.Buffer
	_, err := ToStream(t.Context(), dir, &out, Request{Formats: []string{Summary}, Timeline: Auto, Annotations: annotations.Options{Files: added}})
	must(t, err)
	lines, err := csv.NewReader(&out).ReadAll()
	must(t, err)
	rows := map[string]map[string]string{}
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, column := range lines[0] {
			row[column] = line[i]
		}
		rows[row["recording"]+"/"+row["atom"]+"/"+row["annotation"]] = row
	}
	return rows
}

func wantCells(t *testing.T, rows map[string]map[string]string, key string, want map[string]float64) {
	t.Helper()
	for column, value := range want {
		if got, err := strconv.ParseFloat(rows[key][column], 64); math.IsNaN(value) != (err != nil) || math.Abs(got-value) > 1e-5*max(value, 1) {
			t.Errorf("%s has %q for %s, not %g", key, rows[key][column], column, value)
		}
	}
}

func TestTheSummaryCountsUsableTimeAndWholeIntervals(t *testing.T) {
	rows, calm := heart("a"), heart("b")
	rows.Gaps = []store.Gap{{Recording: "a", Channel: "II", Start: 40700, Stop: 60700, Reason: "excluded"}, {Recording: "a", Channel: "II", Start: 70100, Stop: 70200, Reason: "flat"}}
	rows.Annotations = []store.Annotation{{Recording: "a", DurationS: 20, Label: "=rest"}, {Recording: "a", OnsetS: 10, DurationS: 40, Label: "=rest"}, {Recording: "a", OnsetS: 5, Label: "tone"}}
	for n := range 100 { // intervals of 0.95 and 1.05 s in turn
		switch seconds := float64(n) + 0.5 - 0.05*float64(n%2); {
		case n == 20: // missed
		case n == 30: // between two beats, which it parts by less than a missed one would
			beat(rows, 0, seconds+0.3)
			beat(rows, 1, seconds-0.4)
			beat(rows, 1, seconds+0.6)
		case seconds < 40.7 || seconds > 60.7:
			beat(rows, 0, seconds)
		}
	}
	dir, later := written(t, rows, calm), filepath.Join(t.TempDir(), "a.csv")
	must(t, os.WriteFile(later, []byte("80,100,late\n"), 0o600))
	run := runinfo.Run{Sources: []runinfo.Source{{Recording: "b", Unfinished: true}, {Recording: "c", Unfinished: true}}, Skipped: []runinfo.Skipped{{Recording: "d"}}}
	must(t, run.Save(dir))
	got := summaryOf(t, dir, later)
	wantCells(t, got, "a/0/", map[string]float64{
		"events": 79, "seconds": 79.9, "rate_per_min": 79 * 60 / 79.9, "share": 79.0 / 81, "decay_s": 4.975, "rise_s": math.NaN(), "interval_rmssd_s": 0.1,
	})
	wantCells(t, got, "a/0/'=rest", map[string]float64{"events": 40, "seconds": 40.7, "interval_rmssd_s": 0.1})
	wantCells(t, got, "a/0/late", map[string]float64{"events": 20, "seconds": 20, "interval_median_s": 0.95, "interval_sd_s": 0.05 * math.Sqrt(360.0/342)})
	wantCells(t, got, "a/1/late", map[string]float64{"events": 0, "rate_per_min": 0, "interval_median_s": math.NaN()})
	wantCells(t, got, "b/1/", map[string]float64{"events": 0, "seconds": 100})
	if status := got["a/0/"]["status"] + "," + got["b/0/"]["status"] + "," + got["c//"]["status"] + "," + got["d//"]["status"]; status != ",unfinished,unfinished,skipped" || len(got) != 10 {
		t.Errorf("%d rows have the statuses %s", len(got), status)
	}

	must(t, os.WriteFile(filepath.Join(dir, "names.json"), []byte(`{"format":1,"names":[{"model":"m","atom":0,"label":"beat"},{"model":"m","atom":1,"label":"beat"}]}`), 0o600))
	if got = summaryOf(t, dir); got["a/0+1/"]["label"] != "beat" || got["a/0+1/"]["events"] != "81" {
		t.Errorf("two atoms of one name give %v", got)
	}
}

func TestRandomEventsKeepTheirLongIntervalsButNoneAcrossEpochs(t *testing.T) {
	rows, rng := heart("a"), rand.New(rand.NewPCG(1, 1))
	var intervals []float64
	for seconds, last := 0.0, -1.0; seconds < 100; seconds, last = seconds+0.001+rng.ExpFloat64()/5, seconds {
		if beat(rows, 0, seconds); last >= 0 && last < 50 == (seconds < 50) {
			intervals = append(intervals, seconds-last)
		}
	}
	dir := written(t, rows)
	must(t, (&runinfo.Run{Sources: []runinfo.Source{{Recording: "a", Joins: []float64{50}}}}).Save(dir))
	middle, sd, _ := variability(intervals)
	wantCells(t, summaryOf(t, dir), "a/0/", map[string]float64{"interval_median_s": middle, "interval_sd_s": sd})
}

func TestSpansGiveOnsetsInOrderAndDurations(t *testing.T) {
	rows := heart("a")
	for i, lead := range []float64{0.125, 0.75, math.NaN()} {
		beat(rows, 0, 1+float64(i)/2)
		e, known := &rows.Events[i], !math.IsNaN(lead)
		e.OnsetS, e.DurationS = schemas.Measure{Value: e.TimeS - lead, Valid: known}, schemas.Measure{Value: 2 * lead, Valid: known}
	}
	dir := written(t, rows)
	for spans, wants := range map[bool][2]string{
		false: {"1 0|1.5 0|2 0|", "1.000000 0.000000|1.500000 0.000000|2.000000 0.000000|"},
		true:  {"0.75 1.5|0.875 0.25|2 n/a|", "0.750000 1.500000|0.875000 0.250000|2.000000 0.000000|"},
	} {
		out := t.TempDir()
		_, err := ToFolder(t.Context(), dir, out, Request{Formats: DefaultFormats(), Timeline: Auto, Spans: spans})
		must(t, err)
		for i, name := range []string{"events.tsv", "annotations.txt"} {
			text, err := os.ReadFile(filepath.Join(out, name))
			must(t, err)
			got := ""
			for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[i+1:] {
				got += strings.Join(strings.Fields(strings.ReplaceAll(line, ",", ""))[:2], " ") + "|"
			}
			if got != wants[i] {
				t.Errorf("with spans %t, %s has %s", spans, name, got)
			}
		}
	}
	if row := csvRows(t, dir, Filter{})[1]; strings.Join(row[len(row)-8:], ",") != "0.75,1.5,,,,1.5,," {
		t.Errorf("the CSV has %q", row)
	}
}
