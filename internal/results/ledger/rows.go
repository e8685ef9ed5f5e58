package ledger

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

// Rows returns the rows of entries, in their order.
func Rows(entries []*Entry) *store.Rows {
	events, activations := 0, 0
	for _, e := range entries {
		events, activations = events+e.EventCount, activations+e.activationCount
	}
	rows := &store.Rows{Events: make([]schemas.Event, 0, events), Activations: make([]store.Activation, 0, activations)}
	for _, e := range entries {
		if e.events == nil {
			rows.Events = e.AppendEvents(rows.Events)
		}
		rows.Events, rows.Recordings = append(rows.Events, e.events...), append(rows.Recordings, e.channels...)
		rows.Annotations, rows.Gaps = append(rows.Annotations, e.annotations...), append(rows.Gaps, e.excluded...)
		for i := range e.Trials {
			appendTrial(rows, e.Result, &e.Trials[i])
		}
		for _, atom := range e.newAtoms {
			appendPatterns(rows, e.Result, &atom)
			rows.Atoms = append(rows.Atoms, store.Atom{
				Model: e.Model, DictionaryVersion: e.DictionaryVersion, Atom: atom.ID, RateHz: e.FitRateHz(),
				PeakIndex: atom.PeakIndex, Waveform: atom.Waveform, Lambda: e.Lambda, Kind: atom.Kind, Whitening: atom.Whitening, History: atom.History,
			})
		}
	}
	return rows
}

func appendPatterns(rows *store.Rows, r *schemas.Result, atom *schemas.ResultAtom) {
	for i, channel := range r.Channels {
		rows.Patterns = append(rows.Patterns, store.Pattern{
			Model: r.Model, DictionaryVersion: r.DictionaryVersion, Atom: atom.ID, Channel: channel.Name, ChannelIndex: int32(i), Unit: channel.Unit,
			RateHz: r.FitRateHz(), PeakIndex: atom.PeakIndex, Waveform: atom.OnChannel(i), Whitening: channel.Whitening,
		})
	}
}

// AppendEvents appends the entry's events, as they are announced and stored.
func (e *Entry) AppendEvents(events []schemas.Event) []schemas.Event {
	for trial, t := range e.Trials {
		for i, peak := range t.EventPeaks {
			if e.twins[eventIndex{trial, i}] {
				continue
			}
			offset := 0.0
			if len(t.EventOffsets) > 0 {
				offset = t.EventOffsets[i]
			}
			sample, seconds := grid.Place(peak, offset, e.Up, e.Down, e.RateHz)
			events = append(events, schemas.Event{
				ID: eventID(e.Recording, t.Channel, t.EventAtoms[i], peak), Recording: e.Recording,
				Channel: e.ChannelOf(&t, t.EventAtoms[i]), Group: t.Group, Model: e.Model, Label: e.LabelOf(t.EventAtoms[i]),
				Atom: t.EventAtoms[i], Sample: sample, TimeS: seconds, Timestamp: timestamp(e.StartTime, seconds, lateness(t.Clock, sample)),
				Amplitude: t.EventAmplitudes[i], Score: t.EventScores[i], Weight: t.EventWeights[i], DictionaryVersion: e.DictionaryVersion,
				Measures: t.MeasuresOf(i, seconds),
			})
		}
	}
	return events
}

func recordingRow(r *schemas.Result, t *schemas.CodedTrial) store.Recording {
	settings := map[string]string{}
	if json.Unmarshal([]byte(r.Settings), &settings) != nil || settings == nil {
		settings = map[string]string{} // a foreign fitter's
	}
	settings["reference"] = r.Reference
	text, _ := json.Marshal(settings) // strings always encode
	return store.Recording{
		Recording: r.Recording, Channel: t.Channel, Model: r.Model, RateHz: r.RateHz, FitRateHz: r.FitRateHz(),
		Unit: t.Unit, StartTime: timestamp(r.StartTime, 0, 0), Settings: string(text), Group: t.Group,
	}
}

func appendTrial(rows *store.Rows, r *schemas.Result, t *schemas.CodedTrial) {
	for i, onset := range t.ActivationOnsets {
		rows.Activations = append(rows.Activations, store.Activation{
			Recording: r.Recording, Channel: r.ChannelOf(t, t.ActivationAtoms[i]), Model: r.Model,
			Atom: t.ActivationAtoms[i], Onset: onset, Value: t.ActivationValues[i], DictionaryVersion: r.DictionaryVersion,
		})
	}
	rows.Weights = append(rows.Weights, store.Weights{
		Recording: r.Recording, Channel: t.Channel, Start: t.CoreStart, Samples: int32(t.CoreStop - t.CoreStart),
		Stride: t.Stride, RateHz: r.FitRateHz(), Weights: t.Weights, Scale: t.Scale, Lambda: t.Lambda,
		Energy: t.Energy, ResidualEnergy: t.ResidualEnergy, DictionaryVersion: r.DictionaryVersion,
	})
	for gap := range slices.Chunk(t.Gaps, 3) {
		rows.Gaps = append(rows.Gaps, store.Gap{Recording: r.Recording, Channel: t.Channel, Start: gap[0], Stop: gap[1], Reason: schemas.GapReason(gap[2]).String()})
	}
}

// eventID is the same for the same event, in whichever process and however often it is found.
func eventID(recording, channel string, atom int32, peak int64) string {
	key := make([]byte, 0, 128)
	key = binary.LittleEndian.AppendUint64(key, uint64(peak))
	key = binary.LittleEndian.AppendUint32(key, uint32(atom))
	key = binary.LittleEndian.AppendUint32(key, uint32(len(recording)))
	sum := sha256.Sum256(append(append(key, recording...), channel...))
	var id [24]byte
	hex.Encode(id[:], sum[:12])
	return string(id[:])
}

// lateness returns what the last anchor at or before a sample adds to its counted time.
func lateness(clock []int64, sample int64) time.Duration {
	if len(clock) == 0 {
		return 0
	}
	after := sort.Search(len(clock)/2, func(i int) bool { return clock[2*i] > sample })
	return time.Duration(clock[2*max(after-1, 0)+1])
}

// timestamp is nil where the start is unknown, or where the time would not fit JSON and Parquet.
func timestamp(start time.Time, seconds float64, late time.Duration) *time.Time {
	if start.IsZero() || seconds > 9e9 {
		return nil
	}
	at := start.Add(time.Duration(math.Round(seconds * 1e9))).Add(late).Round(time.Microsecond).UTC()
	if at.Year() < 1 || at.Year() > 9999 {
		return nil
	}
	return &at
}
