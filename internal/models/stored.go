package models

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/internal/transport/bus"
)

// A model that one message cannot hold lies in parts, and its key holds a pointer to them.
// Their name has the revision that they replace, which tells whose parts can never be pointed to again.

const pointerFormat = 2

type pointer struct {
	Format int       `json:"format"`
	Parts  bus.Parts `json:"parts"`
}

var pointerStart = fmt.Appendf(nil, `{"format":%d,`, pointerFormat)

// get is Bus.Get for a value of any size.
func get(ctx context.Context, b Bus, key string) (value []byte, revision uint64, err error) {
	return getNewer(ctx, b, key, 0)
}

// getNewer is Bus.GetNewer for a value of any size.
func getNewer(ctx context.Context, b Bus, key string, known uint64) (value []byte, revision uint64, err error) {
	for tried := uint64(0); ; tried = revision {
		value, revision, err = b.GetNewer(ctx, key, known)
		if err != nil || !bytes.HasPrefix(value, pointerStart) {
			return value, revision, err
		}
		var p pointer
		if json.Unmarshal(value, &p) != nil || revision == tried {
			return nil, 0, fmt.Errorf("the broker has lost a part of %s: start anew with `acscflow reset`", key)
		}
		value, err = b.AppendParts(ctx, nil, p.Parts)
		if value != nil || err != nil { // or else a newer version has replaced them
			return value, revision, err
		}
	}
}

// swap is Bus.Swap for a value of any size.
func swap(ctx context.Context, b Bus, key string, value []byte, revision uint64) (uint64, error) {
	if len(value) <= b.MaxPayload() {
		return b.Swap(ctx, key, value, revision)
	}
	parts := bus.NewParts(key + "." + strconv.FormatUint(revision, 10))
	if err := b.PutParts(ctx, &parts, value); err != nil {
		return 0, err
	}
	next, err := b.SwapJSON(ctx, key, pointer{pointerFormat, parts}, revision)
	if err != nil {
		return 0, errors.Join(err, dropIfLost(ctx, b, key, parts, err))
	}
	return next, dropOutdated(ctx, b, key, revision, parts.ID)
}

func dropIfLost(ctx context.Context, b Bus, key string, parts bus.Parts, swapping error) error {
	if !errors.Is(swapping, bus.ErrConflict) { // it may have been stored after all
		return nil
	}
	return b.DropParts(ctx, parts.ID)
}

// dropOutdated drops the parts that were to replace a revision or an earlier one, but for those that did.
func dropOutdated(ctx context.Context, b Bus, key string, revision uint64, kept string) error {
	all, err := b.PartsIn(ctx, key)
	if err != nil {
		return err
	}
	for id := range all {
		number, _, _ := strings.Cut(strings.TrimPrefix(id, key+"."), ".")
		if replaced, _ := strconv.ParseUint(number, 10, 64); id != kept && replaced <= revision {
			if err := b.DropParts(ctx, id); err != nil {
				return err
			}
		}
	}
	return nil
}
