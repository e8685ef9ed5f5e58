//go:build linux

package viewer

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

const (
	channels = 64
	rate     = 250
	seconds  = 24 * 3600
	piece    = 240 // seconds
)

// simulate runs the program on a piece of signal, with an event every 2 s on each channel, and repeats the piece and its rows for a day.
func simulate(b *testing.B, dir string) {
	signal := rig.Simulate(b, rate, channels, piece, 1)
	found := rig.ReadTables(b, signal.Run(b, signal.File(b, "day"), "--atom-length", "0.5s", "--atoms", "3"))
	var frames []byte
	for i := range signal.Len() {
		for _, channel := range signal.Channels {
			frames = binary.LittleEndian.AppendUint16(frames, uint16(int16(channel[i])))
		}
	}
	w, err := store.Open(dir, store.Options{})
	rig.Check(b, err)
	defer w.Close()
	file, err := os.Create(filepath.Join(dir, "day.bin"))
	rig.Check(b, err)
	random, rows := rand.New(rand.NewPCG(1, 1)), store.Rows{Recordings: found.Recordings}
	for start := 0; start < seconds; start += piece {
		_, err := file.Write(frames)
		rig.Check(b, err)
		if appendLater(&rows, &found.Rows, start, random); len(rows.Events) > 30000 || start+piece == seconds {
			rig.Check(b, w.Commit(&rows, nil))
			rows = store.Rows{}
		}
	}
	rig.Check(b, file.Close())
	rec, err := source.Open(b.Context(), file.Name(), source.Options{Format: recording.Options{Rate: rate, DType: "int16", NChannels: channels}}, nil)
	rig.Check(b, err)
	defer rec.Close()
	var run runinfo.Run
	rig.Check(b, run.Add(rec))
	rig.Check(b, run.Save(dir))
	const pieces = seconds / piece
	b.Logf("%d events, %d activations, %d trials and %d versions of atoms",
		pieces*len(found.Events), pieces*len(found.Activations), pieces*len(found.Weights), pieces*len(found.Atoms))
}

// appendLater adds a piece's rows as from some second on, with dictionary versions of their own.
func appendLater(rows, found *store.Rows, start int, random *rand.Rand) {
	samples, versions := int64(start*rate), int64(start/piece*len(found.Atoms))
	for _, e := range found.Events {
		e.ID, e.Sample, e.TimeS, e.DictionaryVersion = fmt.Sprintf("%024x", random.Uint64()), e.Sample+samples, e.TimeS+float64(start), e.DictionaryVersion+versions
		e.Score, e.OnsetS.Value = e.Score+random.Float64(), e.OnsetS.Value+float64(start)
		rows.Events = append(rows.Events, e)
	}
	for _, z := range found.Activations {
		z.Onset, z.DictionaryVersion = z.Onset+samples, z.DictionaryVersion+versions
		rows.Activations = append(rows.Activations, z)
	}
	for _, w := range found.Weights {
		w.Start += samples
		rows.Weights = append(rows.Weights, w)
	}
	for _, a := range found.Atoms {
		a.DictionaryVersion += versions
		rows.Atoms = append(rows.Atoms, a)
	}
}
