package ingest

import (
	"context"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// recorder keeps what an ingest publishes. A real broker's sockets cannot run on a test's clock.
type recorder struct {
	Bus
	chunks []*schemas.Chunk
}

func (*recorder) MaxPayload() int                                               { return 1 << 20 }
func (*recorder) GetJSON(context.Context, string, int, any) (uint64, error)     { return 0, nil }
func (*recorder) SwapJSON(context.Context, string, any, uint64) (uint64, error) { return 1, nil }

func (*recorder) AwaitLease(ctx context.Context, _, _ string) (*bus.Lease, context.Context, error) {
	return new(bus.Lease), ctx, nil
}

func (r *recorder) PublishChunk(ctx context.Context, chunk *schemas.Chunk) error {
	data, err := chunk.Encode()
	if err == nil {
		_, err = r.PublishInOrder(ctx, "", [][]byte{data})
	}
	return err
}

func (r *recorder) PublishInOrder(_ context.Context, _ string, messages [][]byte) (int, error) {
	for i, data := range messages {
		chunk, err := schemas.DecodeChunk(data)
		if err != nil {
			return i, err
		}
		r.chunks = append(r.chunks, chunk)
	}
	return len(messages), nil
}

func TestALateStartAndAPauseOnStandardInputKeepEachSampleAtItsTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const rate, block, before, pause, after = 100, 10, 500, 300, 400
		const tick = time.Second / rate
		var options source.Options
		flags := pflag.NewFlagSet("ingest", pflag.ContinueOnError)
		options.AddFlags(flags)
		if err := flags.Parse([]string{"--recording=bed", "--rate=100", "--dtype=float32", "--n-channels=1", "--start-time=now"}); err != nil {
			t.Fatal(err)
		}
		read, write := io.Pipe()
		start := time.Now().Add(time.Second)
		go func() {
			defer write.Close()
			for n := 0; n < before+pause+after; n += block {
				time.Sleep(time.Until(start.Add(time.Duration(n+block) * tick)))
				if n < before || n >= before+pause {
					_, _ = write.Write(make([]byte, 4*block)) // the check below finds what is missing
				}
			}
		}()
		rec, err := source.Open(t.Context(), "-", options, read)
		if err != nil {
			t.Fatal(err)
		}
		defer rec.Close()
		var b recorder
		if err := (&Stage{Bus: &b, Source: rec}).Run(t.Context()); err != nil {
			t.Fatal(err)
		}
		var sent spans.Set
		for _, chunk := range b.chunks {
			sent = sent.With(chunk.FirstSample, chunk.Stop())
			if want := start.Add(time.Duration(chunk.FirstSample) * tick); chunk.Stop() > chunk.FirstSample && chunk.FirstTime.Sub(want).Abs() > 2*tick {
				t.Fatalf("sample %d has the time %v, not %v", chunk.FirstSample, chunk.FirstTime, want)
			}
		}
		if len(sent) != 2 || sent[0] != [2]int64{0, before} || sent.Count() != before+after || max(sent[1][0]-before-pause, before+pause-sent[1][0]) > 1 {
			t.Errorf("the samples %v were sent", sent)
		}
	})
}
