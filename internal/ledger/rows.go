package ledger

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/store"
	"github.com/acscflow/acscflow/schemas"
)

// Entry is the rows of a result that a folder does not hold yet. They share no memory with the result's message.
type Entry struct {
	store.Rows
	result *schemas.Result
	after  []int64 // for each row of Weights, where the core before it stopped
}

// Prepare returns what is new in a result. The ledger does not change, and the entry lasts until the next call.
func (l *Ledger) Prepare(r *schemas.Result) *Entry {
	r.Recording, r.Model = strings.Clone(r.Recording), strings.Clone(r.Model)
	e := &l.prepared
	e.Reset()
	e.result, e.after = r, e.after[:0]
	cores, inResult := l.Cores[r.Recording], map[string]runs{}
	for i := range r.Trials {
		t := &r.Trials[i]
		if cores[t.Channel].has(t.CoreStart) || inResult[t.Channel].has(t.CoreStart) {
			continue
		}
		if t.Channel = strings.Clone(t.Channel); cores[t.Channel] == nil && inResult[t.Channel] == nil {
			e.Recordings = append(e.Recordings, recordingRow(r, t))
		}
		inResult[t.Channel], e.after = inResult[t.Channel].with(t.After, t.CoreStop), append(e.after, t.After)
		appendTrial(&e.Rows, r, t)
	}
	if len(e.Weights) > 0 && !l.Versions[r.Model].has(r.DictionaryVersion) {
		for _, atom := range r.Atoms {
			e.Atoms = append(e.Atoms, store.Atom{
				Model: r.Model, DictionaryVersion: r.DictionaryVersion, Atom: atom.ID, RateHz: r.FitRateHz(),
				PeakIndex: atom.PeakIndex, Waveform: slices.Clone(atom.Waveform), Lambda: r.Lambda,
			})
		}
	}
	return e
}

// Enter notes the entry that was prepared last, and appends its rows.
func (l *Ledger) Enter(e *Entry, rows *store.Rows) {
	r := e.result
	if len(e.Weights) == 0 {
		return
	}
	if l.Cores[r.Recording] == nil {
		l.Cores[r.Recording] = map[string]runs{}
	}
	for i, w := range e.Weights {
		l.Cores[r.Recording][w.Channel] = l.Cores[r.Recording][w.Channel].with(e.after[i], w.Start+int64(w.Samples))
	}
	versions := l.Versions[r.Model].with(r.DictionaryVersion, r.DictionaryVersion+1)
	l.Versions[r.Model] = versions[max(len(versions)-versionRuns, 0):]
	rows.Events = append(rows.Events, e.Events...)
	rows.Activations = append(rows.Activations, e.Activations...)
	rows.Weights = append(rows.Weights, e.Weights...)
	rows.Atoms = append(rows.Atoms, e.Atoms...)
	rows.Recordings = append(rows.Recordings, e.Recordings...)
	rows.Gaps = append(rows.Gaps, e.Gaps...)
}

// Bytes returns about what the rows take in memory.
func (e *Entry) Bytes() int64 {
	bytes := 180*len(e.Events) + 80*len(e.Activations) + 64*len(e.Gaps) + 640*len(e.Recordings) + (96+8*int(e.result.AtomLength))*len(e.Atoms)
	for _, w := range e.Weights {
		bytes += 128 + 4*len(w.Weights)
	}
	return int64(bytes)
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
		Unit: strings.Clone(t.Unit), StartTime: timestamp(r.StartTime, 0), Settings: string(text),
	}
}

func appendTrial(rows *store.Rows, r *schemas.Result, t *schemas.CodedTrial) {
	for i, peak := range t.EventPeaks {
		sample := int64(math.Round(float64(peak) * float64(r.Down) / float64(r.Up)))
		seconds := float64(sample) / r.RateHz
		rows.Events = append(rows.Events, schemas.Event{
			ID: eventID(r.Recording, t.Channel, t.EventAtoms[i], peak), Recording: r.Recording, Channel: t.Channel, Model: r.Model,
			Atom: t.EventAtoms[i], Sample: sample, TimeS: seconds, Timestamp: timestamp(r.StartTime, seconds),
			Amplitude: t.EventAmplitudes[i], Score: t.EventScores[i], Weight: t.EventWeights[i], DictionaryVersion: r.DictionaryVersion,
		})
	}
	for i, onset := range t.ActivationOnsets {
		rows.Activations = append(rows.Activations, store.Activation{
			Recording: r.Recording, Channel: t.Channel, Model: r.Model,
			Atom: t.ActivationAtoms[i], Onset: onset, Value: t.ActivationValues[i], DictionaryVersion: r.DictionaryVersion,
		})
	}
	rows.Weights = append(rows.Weights, store.Weights{
		Recording: r.Recording, Channel: t.Channel, Start: t.CoreStart, Samples: int32(t.CoreStop - t.CoreStart),
		Stride: t.Stride, RateHz: r.FitRateHz(), Weights: slices.Clone(t.Weights), Scale: t.Scale, Lambda: t.Lambda,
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

// timestamp is nil where the start is unknown, or where the time would not fit JSON and Parquet.
func timestamp(start time.Time, seconds float64) *time.Time {
	if start.IsZero() || seconds > 9e9 {
		return nil
	}
	at := start.Add(time.Duration(math.Round(seconds * 1e9))).Round(time.Microsecond).UTC()
	if at.Year() < 1 || at.Year() > 9999 {
		return nil
	}
	return &at
}
