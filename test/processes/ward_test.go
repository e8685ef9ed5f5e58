//go:build unix

package processes

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

func TestAStandbyTakesOverTheFolderOfADeadSinkAndNotOfASuspendedOne(t *testing.T) {
	long(t)
	p, signal := rig.Started(t), rig.Simulate(t, 250, 2, 200, 41)
	p.StartStages("segmenter --stall 1h", "fitter")
	first := p.Stage("sink").Start()
	tail := p.Command("tail", "--replay", "--json").Start()
	ingest, input := p.Live("bed", signal)
	send(t, input, signal, 0, 100)
	first.AwaitLog(`"stored"`)
	rig.Await(t, "the broker to know the folder", func() bool {
		var note struct{ ID string }
		p.Snapshot()
		_, err := p.Bus().GetJSON(t.Context(), "folder", 1, &note)
		return err == nil && note.ID != ""
	})
	p.Stage("sink", "--standby", "--out", t.TempDir()).Start().Fails(2, "give a standby that very folder")

	// Under another path it is another owner, as it would be on another machine, and has to wait for the lease.
	link := filepath.Join(t.TempDir(), "mounted")
	rig.Check(t, os.Symlink(p.Out, link))
	standby := p.Stage("sink", "--standby", "--out", link).Start().AwaitLog("standing by")
	p.Until("a sink and a standby", func(s *monitor.Snapshot) bool { return s.Stages[sinks].Workers == 1 && s.Standbys == 1 })
	first.Signal(syscall.SIGSTOP)
	awaitFault(t, standby, "locked")
	if strings.Contains(standby.Log(), "taking over") {
		t.Fatal("two sinks have the folder")
	}
	send(t, input, signal, 100, 200)
	first.Kill()
	awaitHealth(t, 200, standby.AwaitLog("taking over"))
	rig.Check(t, input.Close())
	ingest.Succeeds()
	tables := p.Finish()
	tables.Covers("bed", signal)
	tables.Consistent()
	rig.SameRows(t, "the subscriber's events", rig.Printed(tail, len(tables.Events)), tables.Events)
}

func TestAnAddedSegmenterTakesItsShareAndChangesNoRow(t *testing.T) {
	long(t)
	const beds, seconds = 6, 60
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 1, seconds, 42)
	p := rig.Started(t, frozen...)
	first := p.StartStages("segmenter --stall 1h", "fitter", "sink")[0]
	sendAll := func(from, to int, boundary schemas.Boundary) {
		for bed := range beds {
			samples := make([]float64, (to-from)*250)
			for i := range samples {
				samples[i] = float64(float32(signal.Channels[0][from*250+i]))
			}
			publishChunk(t, p, &schemas.Chunk{
				Origin: schemas.Origin{Recording: fmt.Sprint("bed", bed), RateHz: 250}, FirstSample: int64(from * 250), Boundary: boundary,
				Channels: []schemas.ChunkChannel{{Name: "ch0", Samples: samples}},
			})
		}
	}
	sendAll(0, 25, schemas.BoundaryNone)
	first.AwaitMetric("acscflow_recordings", beds)
	second := p.StartStages("segmenter --stall 1h")[0]
	for from := 25; from < 45; from++ {
		sendAll(from, from+1, schemas.BoundaryNone)
	}
	rig.Await(t, "fair shares", func() bool {
		return first.Metric("acscflow_recordings") == beds/2 && second.Metric("acscflow_recordings") == beds/2
	})
	sendAll(45, seconds, schemas.BoundaryEnd)
	var files []string
	for bed := range beds {
		files = append(files, signal.File(t, fmt.Sprint("bed", bed)))
	}
	p.Finish().Equal(rig.ReadTables(t, signal.Run(t, append(files, frozen...)...)))
}

// Each stream of the default broker is synced by itself, so a power cut can leave one as it was earlier, and the others not.
func TestWhatAPowerCutTookIsInGapsAndCanBeSentAgain(t *testing.T) {
	long(t)
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 2, 120, 43)
	p, path, earlier := rig.Started(t, frozen...), signal.File(t, "night"), t.TempDir()
	segmenter := p.StartStages("segmenter")[0]
	trials := filepath.Join(p.Store, "jetstream", "$G", "streams", bus.Trials.Name())
	p.Broker.Stop()
	rig.Check(t, os.CopyFS(earlier, os.DirFS(trials)))
	p.Broker.Start()
	p.Ingest(path, signal).Start().Succeeds()
	p.Until("all trials", func(s *monitor.Snapshot) bool { return s.Stages[segmenters].Bytes == 0 })
	segmenter.Kill()
	p.Broker.Kill()
	rig.Check(t, os.RemoveAll(trials))
	rig.Check(t, os.CopyFS(trials, os.DirFS(earlier)))

	p.Broker.Start()
	segmenter.Start()
	p.StartStages("fitter", "sink")[1].AwaitLog(`"code":"uncoded"`)
	rig.Await(t, "status to show the loss", func() bool { return strings.Contains(p.Command("status").Start().Succeeds(), "incomplete") })
	want := []store.Gap{{Recording: "night", Channel: "ch0", Stop: 30000, Reason: "lost"}, {Recording: "night", Channel: "ch1", Stop: 30000, Reason: "lost"}}
	if gaps := rig.ReadTables(t, p.Out).Gaps; !slices.Equal(gaps, want) {
		t.Errorf("the gaps are %+v", gaps)
	}
	p.Ingest(path, signal).Start().AwaitLog(`"code":"sending_again"`).Succeeds()
	p.Finish().Covers("night#2", signal)
}

func TestStatusSaysHowFarAReplayReaches(t *testing.T) {
	long(t)
	p := rig.Started(t, "--events-size", "1MiB")
	p.StartStages("sink")
	for range 300 {
		_, err := p.Bus().JS.Publish(t.Context(), schemas.EventSubject("bed", "a"), make([]byte, 4000))
		rig.Check(t, err)
	}
	s := p.Snapshot()
	info, err := p.Bus().Info(t.Context(), bus.Events)
	rig.Check(t, err)
	if s.Retained >= 300 || s.RetainedS < info.State.LastTime.Sub(info.State.FirstTime).Seconds() || s.RetainedS > info.TimeStamp.Sub(info.State.FirstTime).Seconds() {
		t.Errorf("%d events reach back %g s, in %+v", s.Retained, s.RetainedS, info.State)
	}
	if status := p.Command("status").Start().Succeeds(); !strings.Contains(status, "--events-size holds no more") {
		t.Errorf("status says:\n%s", status)
	}
}
