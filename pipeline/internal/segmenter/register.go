package segmenter

import (
	"context"
	"errors"
	"strings"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
)

// runsKept is how many finished runs of a name can go on.
const runsKept = 16

func (c *cutting) registerKey() string { return bus.Key(runs.KeyKind, c.register.Name) }

// load reads the name's register, and the cursors of its runs.
func (c *cutting) load(ctx context.Context) (err error) {
	if c.revision, err = c.Bus.GetJSON(ctx, c.registerKey(), runs.Format, c.register); err != nil {
		return err
	}
	if c.revision == 0 {
		return c.inherit(ctx)
	}
	for _, run := range c.register.Runs {
		checkpoint, err := loadCheckpoint(ctx, c.Bus, c.register.Recording(run.Number))
		if err != nil {
			return err
		}
		if err := c.resume(run, checkpoint); err != nil {
			return err
		}
	}
	return nil
}

// inherit starts a register from the name's tombstone, or makes the cursors of a release without registers its first run.
func (c *cutting) inherit(ctx context.Context) error {
	if stone, err := sent.ReadTombstone(ctx, c.Bus, c.register.Name); err != nil || stone.Count > 0 {
		c.register.Count, c.register.Retired = stone.Count, stone.Retired
		return err
	}
	checkpoint, err := loadCheckpoint(ctx, c.Bus, c.register.Name)
	if err != nil || len(checkpoint.pages) == 0 {
		return err
	}
	if ours, err := c.claim(ctx, c.register.Name); !ours {
		return err
	}
	run := new(runs.Run)
	for _, cursor := range checkpoint.cursors {
		run.Open = run.Open || cursor.Open
	}
	c.register.Add(run, 1)
	return c.resume(run, checkpoint)
}

func (c *cutting) resume(run *runs.Run, checkpoint *checkpoint) error {
	c.runs[run] = newRunCutting(run, c.register.Name, checkpoint)
	return c.register.Resume(run, checkpoint.cursors)
}

// add gives a new run the next number whose name no other recording has.
func (c *cutting) add(ctx context.Context, run *runs.Run) error {
	for number := c.register.Count + 1; ; number++ {
		recording := c.register.Recording(number)
		checkpoint, err := loadCheckpoint(ctx, c.Bus, recording)
		if err != nil {
			return err
		}
		if len(checkpoint.pages) > 0 {
			continue
		}
		if ours, err := c.claim(ctx, recording); err != nil {
			return err
		} else if !ours {
			continue
		}
		if number > 1 {
			zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "new_run").Msgf("another source, or a restart or change of this one, is sending under this name: storing it as %q", recording)
		}
		run.Open = true
		c.register.Add(run, number)
		c.runs[run] = newRunCutting(run, c.register.Name, checkpoint)
		return nil
	}
}

// claim settles whether bed#2 is the second run of bed, or the first of a source that has that name.
func (c *cutting) claim(ctx context.Context, recording string) (ours bool, err error) {
	if !strings.Contains(recording, "#") {
		return true, nil
	}
	claim := struct {
		Format int
		Name   string
	}{runs.Format, c.register.Name}
	key := bus.Key("claim", recording)
	if _, err = c.Bus.SwapJSON(ctx, key, claim, 0); errors.Is(err, bus.ErrConflict) {
		_, err = c.Bus.GetJSON(ctx, key, runs.Format, &claim)
	}
	return err == nil && claim.Name == c.register.Name, err
}

// saveRegister returns bus.ErrConflict if another segmenter has saved since.
func (c *cutting) saveRegister(ctx context.Context) error {
	revision, err := c.Bus.SwapJSON(ctx, c.registerKey(), c.register, c.revision)
	if err == nil {
		c.revision = revision
	}
	return err
}

// retire bounds the state of a source that restarts again and again.
func (c *cutting) retire(ctx context.Context) error {
	gone := c.register.Retire(runsKept)
	if len(gone) == 0 {
		return nil
	}
	if err := c.saveRegister(ctx); err != nil {
		return err
	}
	for _, run := range gone {
		if err := c.runs[run].checkpoint.remove(ctx); err != nil {
			return err
		}
		delete(c.runs, run)
	}
	return nil
}
