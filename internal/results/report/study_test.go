package report

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
)

func asJSON(t *testing.T, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	must(t, err)
	return string(text)
}

func firstMinute(rows *store.Rows) {
	rows.Weights = rows.Weights[:7]
	rows.Events = slices.DeleteFunc(rows.Events, func(e event) bool { return e.TimeS >= 56 })
}

func TestEachRecordingGetsWhatItGetsAlone(t *testing.T) {
	scenes := []scene{
		{name: "a", channels: 2},
		{name: "b", edit: withoutEvents},
		{name: "c", edit: firstMinute, add: hum},
		{name: "d", flags: `, "preset": "fetal"`, edit: heart("NNNNI", 20)},
	}
	together := pageOf(t, write(t, scenes...))
	for i, s := range scenes {
		if got, want := asJSON(t, together.Recordings[i]), asJSON(t, chapterOf(t, write(t, s))); got != want {
			t.Errorf("%s has\n%.600s\nand alone\n%.600s", s.name, got, want)
		}
	}
	_, text := studyText(t, write(t, scenes...))
	if !regexp.MustCompile(`^4 recordings: .* a: 120 events.* b: 0 events.*nothing recurs.* c: .*Mains hum.* d: .*Two steady beats`).MatchString(text) {
		t.Error(text)
	}
}

func TestRecordingsBeyondThePagesRoomHavePagesOfTheirOwn(t *testing.T) {
	dir := write(t, scene{name: "z", edit: func(rows *store.Rows) {
		for i := range recordingsDrawn {
			rows.Recordings = append(rows.Recordings, store.Recording{Recording: fmt.Sprint("a", i), Channel: "c"})
		}
	}})
	first, err := os.ReadFile(report(t, dir))
	must(t, err)
	file := fmt.Sprintf("%s/%d.html", pagesFolder, recordingsDrawn+1)
	own, err := os.ReadFile(filepath.Join(dir, file))
	must(t, err)
	if want := asJSON(t, pageOf(t, write(t, scene{name: "z"})).Recordings); !strings.Contains(string(first), file) || !strings.Contains(string(own), want) {
		t.Error("the last recording lacks its link or its figures")
	}
	if _, text := studyText(t, dir); !strings.Contains(text, "z 2 min 1 60 60%") || !strings.Contains(text, "and 19 more: No events") {
		t.Error(text)
	}
}

func name(t *testing.T, dir string, labels ...string) string {
	t.Helper()
	changes := names.Names{}
	for atom, label := range labels {
		changes[names.Atom{Model: "night", Number: int32(atom)}] = label
	}
	_, err := names.Assign(dir, changes)
	must(t, err)
	return dir
}

func TestAtomsWithOneNameAreOneClass(t *testing.T) {
	dir := write(t, scene{edit: heart("I", 20)}) // two atoms take turns, each once a second
	if s, text := summaryText(t, name(t, dir, "beat", "beat")); s.Events != 240 || strings.Contains(text, "Atom") ||
		!regexp.MustCompile(`beat transient 240 120/min 100% at 1(19|20)/min`).MatchString(text) {
		t.Error(text)
	}
	if s, text := summaryText(t, name(t, dir, "beat", "ignore")); s.Events != 120 || len(s.Atoms) != 1 || s.Atoms[0].Label != "Atom 0 (beat)" ||
		!strings.Contains(text, "beat transient 120 60/min") || !strings.Contains(text, "ignore: Atom 1 (120 events)") {
		t.Error(text)
	}
	if _, text := summaryText(t, name(t, dir, "ignore", "ignore")); strings.Contains(text, "nothing recurs") {
		t.Error(text)
	}
}

// One artifact crosses four trials, and another has a neighbour 4 s away.
func TestTheWorstArtifactsAreSeparateAndStateTheirOwnTimes(t *testing.T) {
	spans := [][2]int{{14, 34}, {60, 63}, {67, 70}, {100, 101}}
	var got [][2]float64
	for _, x := range chapterOf(t, write(t, scene{edit: func(rows *store.Rows) {
		for _, w := range rows.Weights {
			for i := range w.Weights {
				second := (int(w.Start) + i*stride) / fitRate
				w.Weights[i] = 0.95
				if slices.ContainsFunc(spans, func(s [2]int) bool { return s[0] <= second && second < s[1] }) {
					w.Weights[i] = 0.05
				}
			}
		}
	}})).Excerpts {
		if x.Artifact {
			got = append(got, [2]float64{x.From, x.To})
		}
	}
	if want := [][2]float64{{14, 34}, {60, 63}, {100, 101}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
