package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// arriving is a source whose samples come once.
type arriving interface {
	recording.Source
	// await waits for new spans. It returns false once none will come.
	await(ctx context.Context) (bool, error)
	// numbered returns the number after the last sample that has come.
	numbered() int64
}

// NextBlock waits for a row of samples for each channel, which follow so many lost ones. It returns io.EOF at the end.
type NextBlock func(ctx context.Context) (lost int64, samples [][]float64, err error)

// blocks is a live source in a program that embeds the pipeline. Its one span is the block that came last.
type blocks struct {
	info    recording.Info
	next    NextBlock
	current [][]float64
	stop    int64
	ended   bool
}

// OpenBlocks returns a live recording of one group of channels.
func OpenBlocks(name string, start time.Time, group recording.Group, next NextBlock) (*Recording, error) {
	b := &blocks{info: recording.Info{Format: "stream", Name: name, Start: start, Groups: []recording.Group{group}}, next: next}
	r := &Recording{Path: fmt.Sprintf("stream %q", name), Options: Options{Name: name}, file: b, stream: b}
	if err := errors.Join(recording.CheckRate(group.Rate), recording.CheckChannelCount(len(group.Channels))); err != nil {
		return nil, fmt.Errorf("%s %w", r.Path, err)
	}
	return r, r.describe()
}

// await makes the next block that holds samples the span.
func (b *blocks) await(ctx context.Context) (bool, error) {
	for !b.ended {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		lost, samples, err := b.next(ctx)
		b.ended = errors.Is(err, io.EOF)
		if err == nil || b.ended {
			err = b.take(lost, samples)
		}
		if err != nil {
			return false, fmt.Errorf("stream %q: %w", b.info.Name, err)
		}
		if len(samples) > 0 && len(samples[0]) > 0 {
			return true, nil
		}
	}
	if b.current == nil {
		return false, fmt.Errorf("stream %q %w", b.info.Name, recording.ErrNoSamples)
	}
	return false, nil
}

func (b *blocks) take(lost int64, samples [][]float64) error {
	group := &b.info.Groups[0]
	if lost < 0 || lost > recording.MaxSamples-b.stop {
		return fmt.Errorf("a block follows %d lost samples: give 0 or more, within %d in all", lost, int64(recording.MaxSamples))
	}
	b.stop += lost
	if len(samples) == 0 {
		return nil
	}
	if len(samples) != len(group.Channels) {
		return fmt.Errorf("a block has %d rows for %d channels: give one row of samples for each channel", len(samples), len(group.Channels))
	}
	length := len(samples[0])
	for i, row := range samples {
		if len(row) != length {
			return fmt.Errorf("a block has %d samples of channel %q and %d of the first: give NaN for missing ones", len(row), group.Channels[i].Name, length)
		}
	}
	if length > 0 {
		group.Spans = []recording.Span{{Start: b.stop, Stop: b.stop + int64(length)}}
		b.current = samples
		b.stop += int64(length)
	}
	return nil
}

func (b *blocks) numbered() int64 { return b.stop }

func (b *blocks) Info() *recording.Info { return &b.info }

func (b *blocks) Read(_ int, channels []int, first int64, dst [][]float64) error {
	skip := first - b.info.Groups[0].Spans[0].Start
	for i, c := range channels {
		copy(dst[i], b.current[c][skip:])
	}
	return nil
}

func (b *blocks) Close() error { return nil }
