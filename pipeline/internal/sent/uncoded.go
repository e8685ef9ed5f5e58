package sent

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const longestReason = 400

// UncodedKey is where the broker keeps a recording's runs.Uncoded.
func UncodedKey(recording string) string { return bus.Key(runs.UncodedKind, recording) }

// ReadUncoded returns the zero value, at revision 0, for a recording of which nothing is uncoded.
func ReadUncoded(ctx context.Context, b Bus, recording string) (u runs.Uncoded, revision uint64, err error) {
	revision, err = b.GetJSON(ctx, UncodedKey(recording), runs.Format, &u)
	return u, revision, err
}

// UpdateUncoded changes what the broker keeps. Several stages do, so change may be called more than once.
func UpdateUncoded(ctx context.Context, b Bus, recording string, change func(*runs.Uncoded)) error {
	for {
		u, revision, err := ReadUncoded(ctx, b, recording)
		if err != nil {
			return err
		}
		u.Format = runs.Format
		change(&u)
		if data, err := json.Marshal(u); err == nil && len(data) > b.MaxPayload() {
			u.Stretches, u.Resent = nil, nil
		}
		if _, err = b.SwapJSON(ctx, UncodedKey(recording), u, revision); !errors.Is(err, bus.ErrConflict) {
			return err
		}
	}
}

// NoteRefusal counts a dead letter against the recording of its subject. It comes before the ack, so that the sink finds the reason.
func NoteRefusal(ctx context.Context, b Bus, subject string, reason error) error {
	recording, _ := schemas.UnescapeToken(subject[strings.LastIndexByte(subject, '.')+1:])
	if recording == "" { // it is not escaped, so no segmenter sent it
		return nil
	}
	text := reason.Error()
	return UpdateUncoded(ctx, b, recording, func(u *runs.Uncoded) {
		u.Refused, u.Reason = u.Refused+1, strings.ToValidUTF8(text[:min(len(text), longestReason)], "")
	})
}
