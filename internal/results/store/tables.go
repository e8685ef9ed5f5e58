// Package store keeps results in a folder of Parquet tables, and reads them back.
//
// A commit adds at most one file to each table. The files are staged in a journal folder, a record there
// makes them count, and only then are they moved into place, so a crash leaves all of a commit or none.
package store

import (
	"io"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/acscflow/acscflow/schemas"
)

// table ties a row type to its schema.
type table[R any] struct {
	name   string
	schema *arrow.Schema
	cells  func(*R) []any // pointers to a row's fields, in the schema's order
}

var (
	eventsTable = table[schemas.Event]{"events", schemas.EventsTable(), func(r *schemas.Event) []any {
		return []any{&r.ID, &r.Recording, &r.Channel, &r.Model, &r.Atom, &r.Sample, &r.TimeS, &r.Timestamp,
			&r.Amplitude, &r.Score, &r.Weight, &r.DictionaryVersion, &r.Group,
			&r.OnsetS, &r.DurationS, &r.PeakToPeak, &r.Area, &r.RiseS, &r.DecayS, &r.FrequencyHz, &r.Fit}
	}}
	activationsTable = table[Activation]{"activations", schemas.ActivationsTable(), func(r *Activation) []any {
		return []any{&r.Recording, &r.Channel, &r.Model, &r.Atom, &r.Onset, &r.Value, &r.DictionaryVersion}
	}}
	weightsTable = table[Weights]{"weights", schemas.WeightsTable(), func(r *Weights) []any {
		return []any{&r.Recording, &r.Channel, &r.Start, &r.Samples, &r.Stride, &r.RateHz, &r.Weights,
			&r.Scale, &r.Lambda, &r.Energy, &r.ResidualEnergy, &r.DictionaryVersion}
	}}
	atomsTable = table[Atom]{"atoms", schemas.AtomsTable(), func(r *Atom) []any {
		return []any{&r.Model, &r.DictionaryVersion, &r.Atom, &r.RateHz, &r.PeakIndex, &r.Waveform, &r.Lambda, &r.Kind, &r.Whitening, &r.History}
	}}
	patternsTable = table[Pattern]{"patterns", schemas.PatternsTable(), func(r *Pattern) []any {
		return []any{&r.Model, &r.DictionaryVersion, &r.Atom, &r.Channel, &r.ChannelIndex, &r.Unit, &r.RateHz, &r.PeakIndex, &r.Waveform, &r.Whitening}
	}}
	recordingsTable = table[Recording]{"recordings", schemas.RecordingsTable(), func(r *Recording) []any {
		return []any{&r.Recording, &r.Channel, &r.Model, &r.RateHz, &r.FitRateHz, &r.Unit, &r.StartTime, &r.Settings, &r.Group}
	}}
	gapsTable = table[Gap]{"gaps", schemas.GapsTable(), func(r *Gap) []any {
		return []any{&r.Recording, &r.Channel, &r.Start, &r.Stop, &r.Reason}
	}}
	annotationsTable = table[Annotation]{"annotations", schemas.AnnotationsTable(), func(r *Annotation) []any {
		return []any{&r.Recording, &r.OnsetS, &r.DurationS, &r.Label}
	}}
)

// firstColumns are those that every file has. One that was added since reads as its zero value from an earlier file,
// unless the table's entry in laterValues says otherwise.
var firstColumns = map[string]string{
	"events":      "id recording channel model atom sample time_s timestamp amplitude score weight dictionary_version",
	"activations": "recording channel model atom onset value dictionary_version",
	"weights":     "recording channel start samples stride rate_hz weights scale lambda energy residual_energy dictionary_version",
	"atoms":       "model dictionary_version atom rate_hz peak_index waveform lambda",
	"patterns":    "model dictionary_version atom channel channel_index unit rate_hz peak_index waveform whitening",
	"recordings":  "recording channel model rate_hz fit_rate_hz unit start_time settings",
	"gaps":        "recording channel start stop reason",
	"annotations": "recording onset_s duration_s label",
}

// laterValues holds, by "table.column", a func(*R) that sets the column in a row of a file that lacks it.
var laterValues = map[string]any{}

// present leaves out the added columns that a file lacks, and returns the functions that set them instead.
func (t table[R]) present(fields []arrow.Field, cells []any, stored func(name string) bool) (kept []arrow.Field, keptCells []any, fills []func(*R)) {
	for i, field := range fields {
		if stored(field.Name) || slices.Contains(strings.Fields(firstColumns[t.name]), field.Name) {
			kept, keptCells = append(kept, field), append(keptCells, cells[i])
		} else if fill := laterValues[t.name+"."+field.Name]; fill != nil {
			fills = append(fills, fill.(func(*R)))
		}
	}
	return kept, keptCells, fills
}

// tablePart is one table's part of a commit.
type tablePart struct {
	table    string
	rows     int
	encode   func(io.Writer) error
	rewriter rewriter
}

func (t table[R]) tablePart(rows []R) tablePart {
	return tablePart{t.name, len(rows), func(w io.Writer) error { return t.encode(w, rows) }, t}
}

// shares lists the tables in the order in which their files appear:
// whoever reads a live folder and sees an event can also see its channel and its atom.
func (r *Rows) shares() []tablePart {
	return []tablePart{
		annotationsTable.tablePart(r.Annotations), recordingsTable.tablePart(r.Recordings),
		patternsTable.tablePart(r.Patterns), atomsTable.tablePart(r.Atoms), gapsTable.tablePart(r.Gaps),
		weightsTable.tablePart(r.Weights), activationsTable.tablePart(r.Activations), eventsTable.tablePart(r.Events),
	}
}

// Tables returns the names of the tables, which are also their folders.
func Tables() []string {
	var names []string
	for _, s := range new(Rows).shares() {
		names = append(names, s.table)
	}
	return names
}
