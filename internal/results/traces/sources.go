// Package traces gives what the report and the viewer draw: a recording's signal as the atoms saw it, and the fit to it.
package traces

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/results/runinfo"
)

// readBlock bounds one read in samples, since an average reference reads every channel.
const readBlock = 4096

// Sources reads the recordings that a folder's results came from. Where it cannot, it returns nil and keeps the reason.
// It holds one recording open at a time, and is not safe for concurrent use.
type Sources struct {
	Run *runinfo.Run // nil if the folder has no run.json

	runErr   error
	problems map[string]error // by recording
	name     string           // of the recording that is open
	signal   *runinfo.Signal
}

// Open reads where a folder's signals lie.
func Open(dir string) *Sources {
	run, err := runinfo.Load(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = errors.New("this folder does not say where the signal came from")
	}
	return &Sources{Run: run, runErr: err, problems: map[string]error{}}
}

// Close releases the open recording.
func (s *Sources) Close() {
	if s.signal != nil {
		s.signal.Close()
		s.signal = nil
	}
}

// Problem says why a recording's signal cannot be read, or is empty.
func (s *Sources) Problem(name string) string {
	if s.runErr != nil {
		return s.runErr.Error()
	}
	if s.open(name) == nil {
		return s.problems[name].Error()
	}
	return ""
}

func (s *Sources) open(name string) *source.Recording {
	if s.runErr != nil || s.problems[name] != nil {
		return nil
	}
	if s.signal == nil || s.name != name {
		s.Close()
		signal, err := s.Run.Open(name)
		if err != nil {
			s.problems[name] = err
			return nil
		}
		s.name, s.signal = name, signal
	}
	return s.signal.Recording()
}

// lane finds some channels of one lane of one recording, or returns nil.
func (s *Sources) lane(channels []*Channel) (*source.Recording, *source.Lane) {
	name := channels[0].Recording.Recording
	rec := s.open(name)
	if rec == nil {
		return nil, nil
	}
	for _, lane := range rec.Lanes {
		var found []source.Channel
		for _, wanted := range channels {
			if i := slices.IndexFunc(lane.Channels, func(c source.Channel) bool { return c.Name == wanted.Channel }); i >= 0 {
				found = append(found, lane.Channels[i])
			}
		}
		if len(found) == len(channels) {
			return rec, lane.Narrow(found)
		}
	}
	if len(channels) == 1 {
		s.problems[name] = fmt.Errorf("%s has no channel %q", rec.Path, channels[0].Channel)
	}
	return nil, nil
}

// Spans returns a channel's unbroken runs of samples. Two that touch are separate epochs.
func (s *Sources) Spans(c *Channel) []recording.Span {
	rec, lane := s.lane([]*Channel{c})
	if lane == nil {
		return nil
	}
	return rec.Spans(lane)
}

// Raw returns n unfiltered samples of a channel from first on, with NaN where there are none.
func (s *Sources) Raw(c *Channel, first int64, n int) []float64 {
	return s.RawEach([]*Channel{c}, first, n)[0]
}

// RawEach is Raw for channels of one recording and rate. It reads the file once for all that share a lane.
func (s *Sources) RawEach(channels []*Channel, first int64, n int) [][]float64 {
	rows := make([][]float64, len(channels))
	rec, lane := s.lane(channels)
	switch {
	case n <= 0 || lane == nil && len(channels) == 1:
		return rows
	case lane == nil:
		half := len(channels) / 2
		return append(s.RawEach(channels[:half], first, n), s.RawEach(channels[half:], first, n)...)
	}
	for i := range rows {
		rows[i] = missing(n)
	}
	block := make([][]float64, len(rows))
	for _, span := range rec.Spans(lane) {
		for from, to := max(span.Start, first), min(span.Stop, first+int64(n)); from < to; from += readBlock {
			for i, row := range rows {
				block[i] = row[from-first : min(from+readBlock, to)-first]
			}
			if err := rec.Read(lane, from, block); err != nil {
				s.problems[channels[0].Recording.Recording] = err
				return make([][]float64, len(channels))
			}
		}
	}
	return rows
}

func missing(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }
