package promise

import (
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/promise"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

func TestAnEndIsNeverIgnored(t *testing.T) {
	cases{
		"after a break": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			s.Stored = true
			p.Publish(s.Chunk(0, 60*second, schemas.BoundaryBreak), s.Chunk(60*second, 120*second, schemas.BoundaryBreak), s.Chunk(120*second, 120*second, end))
			p.Expect(t, s.Name, s.Whole(120*second))
		},
		"numbered too high": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			s.Stored = true
			p.Publish(s.Chunk(0, 120*second, none), s.Chunk(121*second, 121*second, end))
			p.Expect(t, s.Name, s.Whole(120*second))
			if !slices.Contains(rig.ReadTables(t, p.Out).Gaps, store.Gap{Recording: s.Name, Channel: "a", Start: 120 * second, Stop: 121 * second, Reason: "missing"}) {
				t.Error("the samples that never came are no gap")
			}
		},
	}.run(t, "--stall", "1h")
}

func TestAStoredRecordingWithoutAnEndIsStoredAndLetGo(t *testing.T) {
	t.Parallel()
	p, s := promise.Empty(t, "--failover", "2s"), promise.Source{Name: "night", Stored: true}
	p.StartStages(nil, "--stall", "100ms", "--stored-stall", "300ms")
	p.Publish(s.Chunks(0, 75*second, none)...)
	p.Expect(t, s.Name, s.Whole(75*second))
	rig.Await(t, "its consumer to go", func() bool {
		raw, err := p.Bus.Info(t.Context(), bus.Raw)
		return err == nil && raw.State.Consumers == 0
	})
}

// The cut moves through a spike, from before its start to after its end.
func TestAnEventOnACutIsStoredOnce(t *testing.T) {
	t.Parallel()
	const spike, stop = 9*promise.SpikeEvery + promise.SpikeAt, 30 * second
	p := promise.Start(t, "--stall", "100ms")
	var sources []promise.Source
	var cuts []int64
	for cut := int64(spike - 8); cut <= spike+14; cut += 2 {
		for _, kind := range []string{"stall", "file"} {
			sources, cuts = append(sources, promise.Source{Name: fmt.Sprint(kind, cut), Stored: kind == "file"}), append(cuts, cut)
		}
	}
	send := func(s promise.Source, first, stop int64) {
		if s.Stored {
			rig.Check(t, p.Ingest(nil, s.Flags(write(t, "a.bin", s.Frames(0, stop)))...))
		} else {
			p.Publish(s.Chunk(first, stop, none))
		}
	}
	for i, s := range sources {
		send(s, 0, cuts[i])
	}
	for i, s := range sources {
		p.Await(s.Name)
		send(s, cuts[i], stop)
	}
	for _, s := range sources {
		p.Expect(t, s.Name, s.Whole(stop))
	}
	found := map[string][]int64{}
	for _, e := range rig.ReadTables(t, p.Out).Events {
		if max(e.Sample-spike, spike-e.Sample) <= 25 {
			found[e.Recording] = append(found[e.Recording], e.Sample)
		}
	}
	for _, s := range sources {
		if len(found[s.Name]) != 1 {
			t.Errorf("%s: the spike at %d gave events at %v", s.Name, spike, found[s.Name])
		}
	}
}

func TestAnInterruptSendsTheBacklogOrSaysWhatIsLost(t *testing.T) {
	t.Parallel()
	const samples = 3000 * second // more than the queue holds
	blocked := func(t *testing.T) (p *promise.Pipeline, interrupt func(), wait func() error) {
		t.Helper()
		t.Parallel()
		p, s := promise.Empty(t, "--queue-size", "4MiB"), promise.Source{Name: "bed"}
		read, write := io.Pipe()
		t.Cleanup(func() { _ = write.Close() })
		interrupt, wait = p.BeginApart(read, "-", "--recording", "bed", "--rate", "100", "--dtype", "float32", "--n-channels", "4", "--resample", "10", "--atom-length", "1s")
		_, err := write.Write(slices.Repeat(s.Frames(0, samples/25+1), 100)[:16*samples])
		rig.Check(t, err)
		rig.Await(t, "a full queue", func() bool {
			raw, err := p.Bus.Info(t.Context(), bus.Raw)
			return err == nil && raw.State.Bytes > 3<<20
		})
		return p, interrupt, wait
	}
	t.Run("the pipeline goes on", func(t *testing.T) {
		p, interrupt, wait := blocked(t)
		interrupt()
		p.StartStages([]string{"--atoms", "1"})
		rig.Check(t, wait())
		if a := p.Await("bed")["bed"]; a.Samples != 4*samples || a.Missing != 0 || a.State != "stored" {
			t.Errorf("got %+v", a)
		}
	})
	t.Run("the pipeline stands still", func(t *testing.T) {
		_, interrupt, wait := blocked(t)
		interrupt()
		refused(t, wait(), "s of standard input that the pipeline did not take")
	})
}
