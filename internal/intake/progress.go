package intake

import (
	"context"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/usage"
)

// pace spaces the log lines of all the surveys in a context.
type pace struct {
	mutex  sync.Mutex
	every  time.Duration
	toldAt time.Time
}

// ShowingProgress returns a context in which surveys log how far they are, after each interval.
func ShowingProgress(ctx context.Context, every time.Duration) context.Context {
	return context.WithValue(ctx, (*pace)(nil), &pace{every: every, toldAt: time.Now()})
}

func progressOf(ctx context.Context, recording string) func(done, all int) {
	p, shown := ctx.Value((*pace)(nil)).(*pace)
	if !shown {
		return nil
	}
	return func(done, all int) {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		if time.Since(p.toldAt) >= p.every {
			p.toldAt = time.Now()
			zerolog.Ctx(ctx).Info().Str(usage.CodeKey, "surveying").Str("recording", recording).Int("percent", 100*done/all).Msg("surveying the time scales")
		}
	}
}
