// Package source turns a file or standard input into the channels that the user asked for: chosen, referenced and trimmed.
package source

import (
	"context"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/formats"
	"github.com/acscflow/acscflow/internal/usage"
)

// Stdin is the path that means standard input.
const Stdin = "-"

// Recording is an open source. It is not safe for concurrent use.
type Recording struct {
	Path      string
	Name      string
	StartTime time.Time
	Lanes     []*Lane
	Warnings  []string
	Options   Options

	file    recording.Source
	stream  arriving // the same as file, for a source that cannot be read again
	stdin   *stream  // the same again, for standard input
	witness witness  // of a followed file
	chosen  []string // the first channel of each lane that the options give
	dated   bool     // StartTime is final
	scratch [][]float64
	conditions
}

// Lane is channels that are read together, so they share a rate.
type Lane struct {
	Rate     float64
	Channels []Channel
	Pass     int // lanes of one pass are read side by side, and passes one after another

	group int
}

// Channel is one signal, after referencing.
type Channel struct {
	Name, Unit string

	plus  int   // a position in the group
	minus []int // the positions whose mean is subtracted; channels with one reference share the slice
}

// Open opens a path, or stdin if the path is Stdin.
func Open(ctx context.Context, path string, opts Options, stdin io.Reader) (*Recording, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	r := &Recording{Path: path, Options: opts}
	var err error
	if path == Stdin {
		r.stdin, err = newStream(ctx, stdin, opts)
		r.file, r.stream = r.stdin, r.stdin
	} else {
		opts.Format.Growing = opts.Follow
		if opts.Follow {
			r.witness.look(path)
		}
		r.file, err = formats.Open(path, opts.Format)
	}
	if err != nil {
		return nil, err
	}
	if err := r.describe(); err != nil {
		_ = r.Close() // the first error is the one to report
		return nil, err
	}
	return r, nil
}

func (r *Recording) describe() (err error) {
	info := r.file.Info()
	r.Warnings = slices.Clone(info.Warnings)
	if r.Name = r.Options.Name; r.Name == "" {
		r.Name = strings.ToValidUTF8(info.Name[:min(len(info.Name), 250)], "_")
	}
	if r.StartTime, err = r.Options.startTime(info.Start); err != nil {
		return err
	}
	if err := r.chooseChannels(); err != nil {
		return err
	}
	for _, l := range r.Lanes {
		r.chosen = append(r.chosen, l.Channels[0].Name)
	}
	if !r.Live() && r.Seconds() == 0 {
		return usage.Errorf("%s holds no samples between --start %s and its end or --stop: see its length with `acscflow inspect`", r.Path, &r.Options.Start)
	}
	return nil
}

// Close releases the file.
func (r *Recording) Close() error { return r.file.Close() }

// Live reports whether more samples may come.
func (r *Recording) Live() bool { return r.stream != nil || r.Options.Follow }

// Rereadable reports whether samples can be read a second time.
func (r *Recording) Rereadable() bool { return r.stream == nil }

func (r *Recording) bounds(l *Lane) (start, stop int64) {
	at := func(o Offset) int64 { return int64(min(math.Ceil(float64(o)*l.Rate-1e-6), 1<<62)) }
	if r.Options.Stop == 0 {
		return at(r.Options.Start), math.MaxInt64
	}
	return at(r.Options.Start), at(r.Options.Stop)
}

// Spans returns a lane's unbroken runs of samples, as far as they are known, between --start and --stop and without what is excluded.
func (r *Recording) Spans(l *Lane) []recording.Span {
	return r.withoutExcluded(l, r.spansBetween(l))
}

// fileSpans is Spans without --stop, which an earlier ingest may not have had.
func (r *Recording) fileSpans(l *Lane) []recording.Span {
	start, _ := r.bounds(l)
	return r.spansWithin(l, start, math.MaxInt64)
}

func (r *Recording) spansWithin(l *Lane, start, stop int64) (spans []recording.Span) {
	for _, s := range r.file.Info().Groups[l.group].Spans {
		if s.Start, s.Stop = max(s.Start, start), min(s.Stop, stop); s.Start < s.Stop {
			spans = append(spans, s)
		}
	}
	return spans
}

// Samples returns how many samples each channel of a lane holds.
func (r *Recording) Samples(l *Lane) (n int64) {
	for _, s := range r.Spans(l) {
		n += s.Stop - s.Start
	}
	return n
}

// Seconds returns the signal's duration, summed over the channels.
func (r *Recording) Seconds() (seconds float64) {
	for _, l := range r.Lanes {
		seconds += float64(r.Samples(l)) / l.Rate * float64(len(l.Channels))
	}
	return seconds
}

// Await waits until the spans have grown. It returns false once they never will, and ErrReplaced for a file that another follows.
func (r *Recording) Await(ctx context.Context) (bool, error) {
	short := func(l *Lane) bool {
		_, stop := r.bounds(l)
		return r.end(l) < stop
	}
	switch {
	case !r.Live() || !slices.ContainsFunc(r.Lanes, short):
		return false, nil
	case r.stream != nil:
		return r.stream.await(ctx)
	}
	return r.awaitGrowth(ctx)
}

// StopReading has standard input end with what was taken from it so far. It reports whether the source is that.
// It may be called from another goroutine.
func (r *Recording) StopReading() bool {
	if r.stdin != nil {
		r.stdin.stop()
	}
	return r.stdin != nil
}

// Stopping reports whether standard input was told to stop, so that what is left should be sent at once.
func (r *Recording) Stopping() bool { return r.stdin != nil && r.stdin.stopping() }

// Backlog returns the bytes of standard input that wait for the pipeline. It may be called from another goroutine.
func (r *Recording) Backlog() int { return r.stdin.backlogBytes() }

// Taken returns the number after the last sample of a lane that cannot be read again.
func (r *Recording) Taken(l *Lane) int64 {
	if r.stream == nil {
		return 0
	}
	start, stop := r.bounds(l)
	if taken := r.stream.numbered(); taken > start {
		return min(taken, stop)
	}
	return 0
}

func (r *Recording) end(l *Lane) int64 {
	if spans := r.file.Info().Groups[l.group].Spans; len(spans) > 0 {
		return spans[len(spans)-1].Stop
	}
	return 0
}

// Narrow returns a lane of some of l's channels.
func (l *Lane) Narrow(channels []Channel) *Lane {
	return &Lane{Rate: l.Rate, Channels: channels, Pass: l.Pass, group: l.group}
}

// Names returns the channels' names.
func (l *Lane) Names() []string {
	names := make([]string, len(l.Channels))
	for i, c := range l.Channels {
		names[i] = c.Name
	}
	return names
}

// Buffers returns a slice of n samples for each channel.
func (l *Lane) Buffers(n int) [][]float64 {
	return slices.Collect(slices.Chunk(make([]float64, n*len(l.Channels)), n))
}

// ReadAround fills dst with one channel of a lane from any sample on, and with NaN where it has none.
func (r *Recording) ReadAround(l *Lane, channel int, first int64, dst []float64) error {
	for i := range dst {
		dst[i] = math.NaN()
	}
	one := l.Narrow(l.Channels[channel : channel+1])
	for _, s := range r.Spans(l) {
		for from, to := max(s.Start, first), min(s.Stop, first+int64(len(dst))); from < to; from += 4096 { // an average reads every channel
			if err := r.Read(one, from, [][]float64{dst[from-first : min(from+4096, to)-first]}); err != nil {
				return err
			}
		}
	}
	return nil
}
