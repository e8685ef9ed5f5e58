package pipeline_test

import (
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// The last chunk has a break, which cuts the last trials but does not send a batch as an end would.
func TestALiveBacklogIsGatheredAndNothingIsLeftWaiting(t *testing.T) {
	const rate, channels, seconds = 250, 8, 200
	ctx, on := t.Context(), ownBroker(t)
	opts := bus.Defaults()
	opts.URL = on.URL
	b, err := bus.Dial(ctx, opts, "test", false)
	rig.Check(t, err)
	defer b.Close()
	rig.Check(t, b.Join(ctx, nil))
	signal := rig.Simulate(t, rate, channels, seconds, 1)
	for first := 0; first < signal.Len(); first += rate {
		chunk := &schemas.Chunk{Origin: schemas.Origin{Recording: "bed", RateHz: rate}, FirstSample: int64(first)}
		for c, samples := range signal.Channels {
			chunk.Channels = append(chunk.Channels, schemas.ChunkChannel{Name: string(rune('a' + c)), Samples: samples[first : first+rate]})
		}
		if first+rate == signal.Len() {
			chunk.Boundary = schemas.BoundaryBreak
		}
		rig.Check(t, b.PublishChunk(ctx, chunk))
	}

	runCommand(t, on, "segmenter --stall 1h")
	rig.Await(t, "every chunk to be acked", func() bool {
		raw, err := b.Info(ctx, bus.Raw)
		return err == nil && raw.State.Msgs == 0
	})
	batches, trials, samples := 0, 0, int64(0)
	for ; ; batches++ {
		msg, err := b.Peek(ctx, bus.Trials, schemas.TrialsSubject("bed"), uint64(batches+1))
		if rig.Check(t, err); msg == nil {
			break
		}
		batch, err := schemas.DecodeBatch(msg.Data)
		rig.Check(t, err)
		for _, trial := range batch.Trials {
			trials, samples = trials+1, samples+trial.CoreStop-trial.CoreStart
		}
	}
	if samples != rate*channels*seconds || batches > trials/2 { // sent as they fall due, eight trials make five batches
		t.Errorf("%d batches hold %d trials, with %d of %d samples", batches, trials, samples, rate*channels*seconds)
	}
}
