// Package promise has the long versions of test/promise:
//
//	go test ./bench/promise -bench . -benchtime 1x -timeout 1h -v
package promise

import (
	"flag"
	"io"
	"sync"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/promise"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

var (
	firstSeed = flag.Uint64("seed", 100, "the first `seed`")
	seeds     = flag.Uint64("seeds", 4, "`number` of seeds for each kind of source, which all play at once")
	steps     = flag.Int("steps", 25, "`number` of checks for each, with one to three operations before each check")
)

func BenchmarkDrawnOperations(b *testing.B) {
	p := promise.StartHasty(b, "--stall", promise.Stall.String())
	var players sync.WaitGroup
	for kind := range promise.Kinds {
		for seed := range *seeds {
			players.Go(func() { p.Play(b, kind, *firstSeed+seed, *steps) })
		}
	}
	players.Wait()
	b.ReportMetric(float64(len(promise.Kinds)**steps)*float64(*seeds), "checks")
}

func BenchmarkStateAfterManyRecordings(b *testing.B) {
	p, sent := promise.Start(b), 0
	for _, recordings := range []int{200, 2000} {
		for ; sent < recordings; sent += 200 {
			p.IngestMany(sent, sent+200)
		}
		keys, bytes := p.AwaitForgetting(200)
		b.Logf("after %d recordings the state has %d bytes, in the keys %v", recordings, bytes, keys)
	}
}

func BenchmarkALiveRecordingAfterManyShortOnes(b *testing.B) {
	p := promise.Empty(b)
	for i := range 500 {
		p.Publish(promise.Short(i).Chunk(0, promise.ShortSamples, schemas.BoundaryEnd))
	}
	p.Publish(promise.Source{Name: "very last"}.Chunk(0, promise.Rate, schemas.BoundaryNone))
	began := time.Now()
	p.StartStages([]string{"--model", "ward", "--atoms", "1"})
	p.AwaitSamples("very last", "very last", promise.Rate)
	b.ReportMetric(time.Since(began).Seconds(), "s-until-taken")
}

// This runs in real time, so it needs an idle machine. The ingest's own test has the same on a simulated clock.
func BenchmarkALateStartAndAPauseOnStandardInput(b *testing.B) {
	const second = promise.Rate
	p, s := promise.Start(b, "--stall", "300ms"), promise.Source{Name: "bed", Unit: "uV"}
	flagged := s
	const before, pause, after, slack = 5 * second, 3 * second, 4 * second, second / 2
	read, write := io.Pipe()
	go func() {
		defer write.Close()
		time.Sleep(time.Second)
		s.Start = time.Now()
		for n := int64(0); n < before+pause+after; n += 10 {
			time.Sleep(time.Until(s.Start.Add(promise.Seconds(n + 10))))
			if n < before || n >= before+pause {
				_, _ = write.Write(s.Frames(n, n+10)) // the check below finds what is missing
			}
		}
	}()
	rig.Check(b, p.Ingest(read, flagged.Flags("-", "--start-time", "now")...))
	missing := p.Await(s.Name)[s.Name].Missing
	if missing < pause-slack || missing > pause+slack {
		b.Fatalf("a pause of %d samples left a gap of %d", pause, missing)
	}
	p.Expect(b, s.Name, &promise.Run{Unit: "uV", Tolerance: promise.Seconds(slack), Stretches: []promise.Stretch{
		{First: 0, Stop: before, Time: s.Start}, {First: before + missing, Stop: before + missing + after, Time: s.Start.Add(promise.Seconds(before + pause))},
	}})
}

// A server allows a stream 1,000 consumers by default, and each recording under way has one.
func BenchmarkMoreThanAThousandLiveRecordings(b *testing.B) {
	const recordings = 1040
	p := promise.Start(b, "--stall", "1h")
	for i := range recordings {
		p.Publish(promise.Short(i).Chunk(0, 15*promise.Rate, schemas.BoundaryNone))
	}
	rig.Await(b, "rows of each, while none has ended", func() bool {
		rows, err := store.Collect(store.Recordings(p.Out))
		return err == nil && len(rows) == 1+recordings
	})
}
