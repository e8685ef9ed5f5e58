package store

import (
	"reflect"
	"testing"
)

func TestWithoutLeavesFieldsZero(t *testing.T) {
	rows := someRows(0, 2)
	dir := written(t, rows)
	rows.Events[0].ID, rows.Events[1].ID, rows.Events[0].Timestamp, rows.Weights[0].Weights = "", "", nil, nil
	if got := collect(t, Events(dir, Without("id", "timestamp"))); !reflect.DeepEqual(got, rows.Events) {
		t.Errorf("got %+v", got)
	}
	if got := collect(t, TrialWeights(dir, Without("weights"))); !reflect.DeepEqual(got, rows.Weights) {
		t.Errorf("got %+v", got)
	}
}

func TestNearSkipsOnlyWhatCannotMatch(t *testing.T) {
	dir := written(t, &Rows{}, someRows(-10, 20), someRows(10, 10), someRows(20, 10))
	for onset, want := range map[int64]int{-11: 0, -10: 20, 9: 20, 10: 10, 29: 10, 30: 0} {
		holds := func(lowest, highest int64) bool { return lowest <= onset && onset <= highest }
		if got := collect(t, Activations(dir, Near("onset", holds))); len(got) != want {
			t.Errorf("around %d, got %d rows, want %d", onset, len(got), want)
		}
	}
}

func TestArtifactsAreLowWeightsAwayFromGaps(t *testing.T) {
	w := Weights{Start: 100, Samples: 125, Stride: 10, Weights: []float32{0.1, 0.8, 0.3, 0, 0.2, 0.4, 1, 0.5, 1, 0.6, 0.2, 0.6, 0.1}}
	var got [][2]int64
	for from, to := range w.Artifacts() {
		start, _ := w.Block(from)
		_, stop := w.Block(to - 1)
		got = append(got, [2]int64{start, stop})
	}
	if want := [][2]int64{{100, 110}, {150, 160}, {190, 225}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRowsAreFoundByRecordingAndByPlace(t *testing.T) {
	commits := []*Rows{someRows(0, 20), someRows(20, 10), someRows(30, 5)}
	for i, name := range []string{"a", "é", "c"} {
		for row := range commits[i].Activations {
			commits[i].Activations[row].Recording = name
		}
	}
	dir := written(t, commits...)
	if got := collect(t, Activations(dir, Of("é", "b"))); !reflect.DeepEqual(got, commits[1].Activations) {
		t.Errorf("got %+v", got)
	}
	var place int64
	rows := Activations(dir, At(&place, func(_, stop int64) bool { return stop > 25 }))
	for range 2 {
		next := int64(20)
		for row, err := range rows {
			if must(t, err); place != next || row.Onset != next {
				t.Fatalf("row %d came at %d, and %d was due", row.Onset, place, next)
			}
			next++
		}
		if next != 35 {
			t.Errorf("the rows ended at %d", next)
		}
	}
}
