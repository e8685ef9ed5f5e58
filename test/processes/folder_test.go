//go:build unix

package processes

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/internal/models"
	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

func TestASinkRefusesAFolderThatLacksEarlierResults(t *testing.T) {
	long(t)
	p, signal := rig.Started(t), rig.Simulate(t, 250, 1, 30, 31)
	p.StartStages("segmenter", "fitter")
	storeOne := func(recording string, args ...string) {
		sink := p.Stage("sink", args...).Start()
		p.Ingest(signal.File(t, recording), signal).Start().Succeeds()
		p.Drain()
		sink.Stop()
	}
	empty, backup := t.TempDir(), t.TempDir()
	unused := p.Stage("sink", "--out", empty).Start()
	p.Until("the sink", func(s *monitor.Snapshot) bool { return s.Stages[sinks].Workers == 1 })
	unused.Stop() // having stored nothing, it binds the pipeline to no folder

	storeOne("first")
	rig.Check(t, os.CopyFS(backup, os.DirFS(p.Out)))
	storeOne("second")
	p.Stage("sink", "--out", empty).Start().Fails(2, "has stored in")
	p.Stage("sink", "--out", backup).Start().Fails(2, p.Out)

	moved := filepath.Join(t.TempDir(), "moved")
	rig.Check(t, os.Rename(p.Out, moved))
	storeOne("third", "--out", moved)
	storeOne("fourth", "--out", empty, "--switch-folder")
	p.Stage("sink", "--out", moved).Start().Fails(2, "lacks results")
	for _, recording := range []string{"first", "second", "third"} {
		rig.ReadTables(t, moved).Covers(recording, signal)
	}
	rig.ReadTables(t, empty).Covers("fourth", signal)
}

func publishChunk(t *testing.T, p *rig.Pipeline, chunk *schemas.Chunk) {
	t.Helper()
	data, err := chunk.Encode()
	rig.Check(t, err)
	rig.Check(t, p.Bus().Publish(t.Context(), schemas.RawSubject(chunk.Recording), data))
}

func TestFinishedRecordingsDictionariesLeaveTheBrokerAndComeBack(t *testing.T) {
	long(t)
	const rate, first = 250, 150
	p, signal := rig.Started(t, append(rig.Frozen(t), "--freeze=false", "--failover", "500ms")...), rig.Simulate(t, rate, 1, 2*first, 32)
	sink := p.StartStages("segmenter --stall 1h", "fitter", "sink")[2]
	sendPart := func(recording string, from, to int) {
		publishChunk(t, p, &schemas.Chunk{
			Origin: schemas.Origin{Recording: recording, RateHz: rate}, FirstSample: int64(from * rate), Boundary: schemas.BoundaryEnd,
			Channels: []schemas.ChunkChannel{{Name: "c", Samples: signal.Channels[0][from*rate : to*rate]}},
		})
	}
	sendPart("paused", 0, first)
	before := p.Drain().Models[0]
	for i := range models.IdleModelsKept + 4 {
		sendPart(fmt.Sprint("short", i), 0, 5)
	}
	p.Drain()
	p.Until("the idle dictionaries to leave", func(s *monitor.Snapshot) bool {
		return len(s.Models) == models.IdleModelsKept && !slices.ContainsFunc(s.Models, func(m monitor.Model) bool { return m.Name == before.Name })
	})

	sink.Stop()
	sendPart("paused", first, 2*first)
	sink.Start()
	tables := p.Finish()
	tables.Covers("paused", signal)
	tables.Consistent()
	if i := slices.IndexFunc(tables.Weights, func(w store.Weights) bool {
		return w.Recording == "paused" && w.Start >= first*rate && w.DictionaryVersion < before.Version
	}); i >= 0 || before.Version < 2 {
		t.Errorf("the dictionary started again, or had not moved on, at version %d", before.Version)
	}
}

func TestAShortChannelHoldsUpNoRecording(t *testing.T) {
	long(t)
	const rate = 100
	p, signal := rig.Started(t, "--per-channel", "--failover", "1h"), rig.Simulate(t, rate, 2, 240, 33)
	p.StartStages("segmenter --stall 1h", "fitter", "sink")
	for second := 0; second < 240; second += 5 {
		chunk := &schemas.Chunk{Origin: schemas.Origin{Recording: "bed", RateHz: rate}, FirstSample: int64(second * rate)}
		for i, name := range []string{"long", "short"} {
			if name == "long" || second < 20 {
				chunk.Channels = append(chunk.Channels, schemas.ChunkChannel{Name: name, Samples: signal.Channels[i][second*rate : (second+5)*rate]})
			}
		}
		publishChunk(t, p, chunk)
	}
	p.Ingest(signal.File(t, "other"), signal).Start().Succeeds()
	p.Until("four dictionaries, and every batch coded", func(s *monitor.Snapshot) bool {
		return len(s.Models) == 4 && s.Stages[segmenters].Waiting+s.Stages[fitters].Bytes == 0
	})
}
