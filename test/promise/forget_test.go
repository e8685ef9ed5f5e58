package promise

import (
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/promise"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

func TestFinishedRecordingsAreForgottenAndNeverStoredTwice(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("left out under -short")
	}
	const length = promise.ShortSamples
	p, bed, file := promise.Start(t), promise.Source{Name: "bed", Unit: "uV", Start: promise.Epoch}, promise.Short(0)
	p.Publish(bed.Chunk(0, length, end))
	p.IngestMany(0, 1)
	for i := range 200 {
		p.Publish(promise.Short(1+i).Chunk(0, second, end))
	}
	p.Drain()
	p.AwaitForgetting(200)
	if len(p.Accounts(bed.Name))+len(p.Accounts(file.Name)) > 0 {
		t.Fatal("the oldest recordings are not the ones that were forgotten")
	}

	rig.Check(t, p.IngestShort(t.TempDir(), 0))
	refused(t, p.Ingest(nil, file.Flags(write(t, "a.bin", file.Frames(0, 2*length)))...), "send the rest with --start")
	refused(t, p.Ingest(nil, file.Flags(write(t, "a.bin", undated(file, 9).Frames(0, length)))...), "from other data")
	again := later(bed, promise.Seconds(length))
	p.Publish(bed.Chunk(0, length, end), again.Chunk(0, 2*length, end))
	if a := p.Await(bed.Name)["bed#2"]; a.Samples != 2*length || a.Refused != length {
		t.Errorf("got %+v", a)
	}
	stored := map[string]int32{}
	for _, w := range rig.ReadTables(t, p.Out).Weights {
		stored[w.Recording] += w.Samples
	}
	if stored["bed"] != length || stored["bed#2"] != 2*length || stored[file.Name] != length || len(stored) != 204 {
		t.Errorf("the tables hold %v", stored)
	}
}
