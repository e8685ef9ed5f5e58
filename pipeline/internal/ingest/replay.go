package ingest

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

// replayClock maps a recording's time to the wall's.
type replayClock struct {
	zero     time.Time
	warnedAt time.Time
}

// await waits until the end of a chunk, given in seconds of the recording, has come.
func (c *replayClock) await(ctx context.Context, start, stop float64) error {
	seconds := func(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
	if c.zero.IsZero() {
		c.zero = time.Now().Add(-seconds(start))
	}
	wait := time.Until(c.zero.Add(seconds(stop)))
	if wait < -2*time.Second && time.Since(c.warnedAt) > time.Minute {
		c.warnedAt = time.Now()
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "replay_behind").Msgf("the replay is %.0f s behind real time, because the pipeline is; nothing is lost", -wait.Seconds())
	}
	return bus.Sleep(ctx, wait)
}
