package promise

import (
	"archive/zip"
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/testkit/promise"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

// The archive is what release fbea6a2 left of three sources of the unit uV, which began at promise.Epoch: a publisher "bed"
// amid a trial after 45 s, a publisher "done" that ended after 20 s, and 30 s of standard input as "pipe".
// Its leases have lapsed. Never rewrite it.
func TestLiveSourcesGoOnFromTheStoreOfTheFirstRelease(t *testing.T) {
	goOnFrom(t, "format1-live.zip", "")
}

// These archives have the same sources, but their publishers state the run "boot". The first release did not know that field.
func TestPublishersThatStateARunGoOnFromTheStoreOfEachRelease(t *testing.T) {
	t.Parallel()
	for _, release := range []string{"fbea6a2", "c07b468"} {
		t.Run(release, func(t *testing.T) { goOnFrom(t, release+"-live-run.zip", "boot") })
	}
}

func goOnFrom(t *testing.T, name, stated string) {
	t.Parallel()
	archive, err := zip.OpenReader(filepath.Join("testdata", name))
	rig.Check(t, err)
	defer archive.Close()
	dir := t.TempDir()
	rig.Check(t, os.CopyFS(dir, archive))
	p := promise.Open(t, dir)
	p.StartStages([]string{"--model", "ward", "--atoms", "1"}, "--stall", "1h")
	source := func(name string) promise.Source {
		return promise.Source{Name: name, Run: stated, Unit: "uV", Start: promise.Epoch}
	}

	bed := source("bed")
	p.Publish(bed.Chunks(44*second, 70*second, end)...)
	p.ExpectRows(t, "bed", bed.Whole(70*second))
	if accounts := p.Accounts("bed"); len(accounts) != 1 || accounts["bed"].State != "stored" {
		t.Errorf("status shows %+v", accounts)
	}

	done := source("done")
	again := later(done, time.Hour)
	again.Run += again.Run
	p.Publish(again.Chunks(0, 30*second, end)...)
	p.ExpectRows(t, "done", done.Whole(20*second), again.Whole(30*second))

	pipe := source("pipe")
	resumed, run := pipe.Start.Add(time.Minute), pipe.Whole(30*second)
	rig.Check(t, p.Ingest(bytes.NewReader(pipe.Frames(0, 20*second)), pipe.Flags("-", "--start-time", resumed.Format(time.RFC3339))...))
	run.Stretches = append(run.Stretches, promise.Stretch{First: 60 * second, Stop: 80 * second, Time: resumed})
	p.ExpectRows(t, "pipe", run)
}
