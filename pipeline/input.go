package pipeline

import (
	"context"
	"os"
	"strconv"
	"time"

	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// Input is a recording to send: a [File] or a [Stream].
type Input interface {
	open(ctx context.Context) (*source.Recording, error)
}

// NewIngest opens an input for [Broker.Serve], which closes it.
func NewIngest(ctx context.Context, input Input) (*Ingest, error) {
	if input == nil {
		return nil, usage.Errorf("the input is nil: give a File or a Stream")
	}
	rec, err := input.open(ctx)
	if err != nil {
		return nil, err
	}
	return &Ingest{Source: rec}, nil
}

// File is a recording in any format that the program reads. Only Path is needed. Tags name the fields' flags.
type File struct {
	Path      string
	Name      string        `flag:"recording"` // in tables and subjects; default the file's
	Rate      Hz            `flag:"rate"`      // for a file that states none
	Reference string        `flag:"reference"` // what to subtract: "average", "bipolar", a channel, or pairs as in "F3:C3,C3:P3"
	Start     time.Duration `flag:"start"`     // times still count from the file's start
	Stop      time.Duration `flag:"stop"`      // default the end
	Channels  []string      // names, globs or indices; default all signals

	// Flags holds any other flag that says how to read a file, by name, such as "dtype": "int16".
	Flags map[string]string
}

func (f File) open(ctx context.Context) (*source.Recording, error) {
	var options source.Options
	flags := pflag.NewFlagSet("file", pflag.ContinueOnError)
	options.AddFlags(flags)
	if err := flags.Parse(asFlags(f, f.Flags)); err != nil {
		return nil, usage.Errorf("%s: %w", f.Path, err)
	}
	options.Channels = append(options.Channels, f.Channels...) // as a flag, a name would be split at its commas
	rec, err := source.Open(ctx, f.Path, options, os.Stdin)
	if err != nil {
		return nil, err
	}
	if err := rec.SkipFlat(ctx); err != nil {
		_ = rec.Close() // the first error is the one to report
		return nil, err
	}
	return rec, nil
}

// Stream is a live recording whose samples your program supplies. Name, Rate and Source are needed.
type Stream struct {
	Name      string // in tables and subjects
	Rate      Hz
	Channels  []Channel // default one, without a unit
	StartTime time.Time // of the first sample; without it, events have no Timestamp
	Source    Source
}

// Channel describes one signal of a [Stream].
type Channel struct {
	Name string // default ch0, ch1 and so on
	Unit string // V, mV, uV, nV, any other, or empty if unknown
}

// Source supplies a [Stream]'s samples.
type Source interface {
	// Next waits for the next samples, or for the context to end. It returns io.EOF after the last ones, or with them.
	// Any other error ends the ingest. Calls come one at a time, and only while the pipeline has room.
	// The block's memory is the source's again at the next call.
	Next(ctx context.Context) (Block, error)
}

// SourceFunc makes a [Source] of a function.
type SourceFunc func(ctx context.Context) (Block, error)

// Next calls f.
func (f SourceFunc) Next(ctx context.Context) (Block, error) { return f(ctx) }

// Block is consecutive samples. Its size changes no result.
type Block struct {
	Samples [][]float64 // a row for each channel, all of one length, with NaN for a missing value
	Lost    int64       // samples of each channel that were missed before these, and become a gap
}

func (s Stream) open(context.Context) (*source.Recording, error) {
	switch {
	case s.Name == "" || s.Source == nil:
		return nil, usage.Errorf("a Stream needs a Name and a Source")
	case !(s.Rate >= recording.MinRate && s.Rate <= recording.MaxRate):
		return nil, usage.Errorf("stream %q has a Rate of %g: give its samples a second, from %g to %g", s.Name, s.Rate, recording.MinRate, recording.MaxRate)
	case len(s.Channels) == 0:
		s.Channels = []Channel{{}}
	}
	group := recording.Group{Rate: float64(s.Rate)}
	empty := schemas.Chunk{Origin: schemas.Origin{Recording: s.Name, RateHz: group.Rate}}
	for i, c := range s.Channels {
		if c.Name == "" {
			c.Name = "ch" + strconv.Itoa(i)
		}
		group.Channels = append(group.Channels, recording.Channel{Name: c.Name, Unit: recording.Unit(c.Unit), Index: i})
		empty.Channels = append(empty.Channels, schemas.ChunkChannel{Name: c.Name, Unit: c.Unit})
	}
	// Names that no message can carry are refused before any sample is taken.
	if _, err := empty.Encode(); err != nil {
		return nil, usage.Errorf("stream %.64q: %w", s.Name, err)
	}
	return source.OpenBlocks(s.Name, s.StartTime.UTC(), group, func(ctx context.Context) (int64, [][]float64, error) {
		block, err := s.Source.Next(ctx)
		return block.Lost, block.Samples, err
	})
}
