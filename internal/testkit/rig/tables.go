package rig

import (
	"encoding/json"
	"fmt"
	"iter"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

// Tables is all that a results folder holds.
type Tables struct {
	store.Rows
	t testing.TB
}

// ReadTables reads a folder.
func ReadTables(t testing.TB, dir string) *Tables {
	t.Helper()
	return &Tables{t: t, Rows: store.Rows{
		Events: collect(t, store.Events(dir)), Activations: collect(t, store.Activations(dir)), Weights: collect(t, store.TrialWeights(dir)),
		Atoms: collect(t, store.Atoms(dir)), Recordings: collect(t, store.Recordings(dir)), Gaps: collect(t, store.Gaps(dir)),
		Patterns: collect(t, store.Patterns(dir)), Annotations: collect(t, store.Annotations(dir)),
	}}
}

func collect[R any](t testing.TB, table iter.Seq2[R, error]) []R {
	t.Helper()
	rows, err := store.Collect(table)
	Check(t, err)
	return rows
}

// Equal expects the same rows in every table, bit for bit, in any order.
func (got *Tables) Equal(want *Tables) {
	t := got.t
	t.Helper()
	if len(want.Events) == 0 {
		t.Error("there are no events to compare")
	}
	SameRows(t, "events", got.Events, want.Events)
	SameRows(t, "activations", got.Activations, want.Activations)
	SameRows(t, "weights", got.Weights, want.Weights)
	SameRows(t, "atoms", got.Atoms, want.Atoms)
	SameRows(t, "patterns", got.Patterns, want.Patterns)
	SameRows(t, "recordings", got.Recordings, want.Recordings)
	SameRows(t, "gaps", got.Gaps, want.Gaps)
	SameRows(t, "annotations", got.Annotations, want.Annotations)
}

// SameRows expects each row as often in one list as in the other.
func SameRows[R any](t testing.TB, name string, got, want []R) {
	t.Helper()
	surplus := map[string]int{}
	for sign, rows := range map[int][]R{1: got, -1: want} {
		for _, row := range rows {
			text, err := json.Marshal(row)
			Check(t, err)
			surplus[string(text)] += sign
		}
	}
	var differences []string
	for row, count := range surplus {
		if count != 0 {
			differences = append(differences, fmt.Sprintf("\n%.400s %+d", row, count))
		}
	}
	if slices.Sort(differences); len(differences) > 0 {
		t.Errorf("%s: %d rows where %d belong, and %d differ:%s", name, len(got), len(want), len(differences), differences[:min(len(differences), 4)])
	}
}

// Covers expects the trials of each channel of a recording to hold each sample of a signal exactly once.
func (got *Tables) Covers(recording string, signal Signal) {
	got.t.Helper()
	cores := map[string][][2]int64{}
	for _, w := range got.Weights {
		if w.Recording == recording {
			cores[w.Channel] = append(cores[w.Channel], [2]int64{w.Start, w.Start + int64(w.Samples)})
		}
	}
	if len(cores) != len(signal.Channels) {
		got.t.Errorf("%s has %d channels, not %d", recording, len(cores), len(signal.Channels))
	}
	for channel, spans := range cores {
		slices.SortFunc(spans, func(a, b [2]int64) int { return int(a[0] - b[0]) })
		next := int64(0)
		for _, span := range append(spans, [2]int64{int64(signal.Len())}) {
			if span[0] != next {
				got.t.Errorf("%s, %s: a trial stops at sample %d, and the next or the end is at %d", recording, channel, next, span[0])
			}
			next = span[1]
		}
	}
}

// Consistent expects each event and each atom once, and the atom of every event and activation to be stored.
func (got *Tables) Consistent() {
	got.t.Helper()
	type version struct {
		model  string
		number int64
		atom   int32
	}
	atoms, ids := map[version]int{}, map[string]int{}
	for _, a := range got.Atoms {
		atoms[version{a.Model, a.DictionaryVersion, a.Atom}]++
	}
	if len(atoms) != len(got.Atoms) || len(got.Events) == 0 {
		got.t.Errorf("%d rows hold %d different atoms, for %d events", len(got.Atoms), len(atoms), len(got.Events))
	}
	if i := slices.IndexFunc(got.Events, func(e schemas.Event) bool {
		ids[e.ID]++
		return ids[e.ID] > 1 || atoms[version{e.Model, e.DictionaryVersion, e.Atom}] == 0
	}); i >= 0 {
		got.t.Errorf("an event is stored twice, or without its atom: %+v", got.Events[i])
	}
	if i := slices.IndexFunc(got.Activations, func(a store.Activation) bool { return atoms[version{a.Model, a.DictionaryVersion, a.Atom}] == 0 }); i >= 0 {
		got.t.Errorf("an activation is stored without its atom: %+v", got.Activations[i])
	}
}

// LastNeeded returns a function that gives the last source sample that a stored event's trial needs.
func (got *Tables) LastNeeded(g *grid.Geometry, rate float64) func(schemas.Event) int64 {
	stops := map[[2]string][]int64{}
	for _, w := range got.Weights {
		channel := [2]string{w.Recording, w.Channel}
		stops[channel] = append(stops[channel], w.Start+int64(w.Samples))
	}
	for _, list := range stops {
		slices.Sort(list)
	}
	return func(e schemas.Event) int64 {
		list := stops[[2]string{e.Recording, e.Channel}]
		i, _ := slices.BinarySearch(list, int64(float64(e.Sample)*g.FitRate()/rate+0.5)+1)
		return g.Due(g.Around(0, list[min(i, len(list)-1)])) - 1
	}
}
