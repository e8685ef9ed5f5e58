package sent

import (
	"context"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// ReadRegister returns the runs under a name, and whether they are final: none of its chunks was waiting just before.
func ReadRegister(ctx context.Context, b Bus, name string) (register *runs.Register, final bool, err error) {
	waiting, err := b.Peek(ctx, bus.Raw, schemas.RawSubject(name), 1)
	if err != nil {
		return nil, false, err
	}
	register = &runs.Register{Name: name}
	_, err = b.GetJSON(ctx, bus.Key(runs.KeyKind, name), runs.Format, register)
	return register, waiting == nil, err
}

// Unseen returns, by channel, the start and the end of a file that the broker confirmed and no segmenter had.
// What is lost between them leaves a jump in the numbers, which the segmenter reports. It is not final while chunks wait.
func Unseen(ctx context.Context, b Bus, name, runID string) (unseen map[string]spans.Set, final bool, err error) {
	var known Identity
	var position Position
	if _, err := b.GetJSON(ctx, IdentityKey(name), Format, &known); err != nil || known.Run != runID || len(known.Lanes) == 0 {
		return nil, true, err
	}
	if _, err := b.GetJSON(ctx, known.Bookmark, Format, &position); err != nil || position.Run != runID || len(position.Next) != len(known.Lanes) {
		return nil, true, err
	}
	register, final, err := ReadRegister(ctx, b, name)
	if err != nil || !final {
		return nil, false, err
	}
	unseen = map[string]spans.Set{}
	for i, lane := range known.Lanes {
		first, end, sure := register.Extent(runID, lane.Channels[0])
		if !sure {
			continue
		}
		lost := spans.Set(nil).With(lane.First, first)
		if position.Whole {
			lost = lost.With(max(end, lane.First), position.Next[i])
		}
		for _, channel := range lane.Channels {
			if len(lost) > 0 {
				unseen[channel] = lost
			}
		}
	}
	return unseen, true, nil
}
