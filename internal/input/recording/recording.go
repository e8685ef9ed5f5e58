// Package recording describes a recording on disk, whatever its format.
// Each format has a sub-package; package formats picks the one that a path needs.
package recording

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/usage"
)

// Limits on what a file may hold, set well above real use.
const (
	MaxChannels    = 1 << 14
	MaxSpans       = 1 << 20
	MaxSamples     = 1 << 48 // per channel, gaps included
	MaxHeaderBytes = 16 << 20
	MinRate        = 1e-6 // Hz
	MaxRate        = 1e8  // Hz
)

// Errors of this package and of the formats read as the rest of a sentence that starts with the file's path.
var (
	ErrNoSignals = errors.New("holds no signals")
	ErrNoSamples = errors.New("holds no samples")
	ErrNoRate    = usage.Errorf("states no sample rate: pass --rate HZ")
)

// Source gives random access to a recording in bounded memory. It is not safe for concurrent use.
type Source interface {
	Info() *Info

	// Read fills dst[i] with samples of channel channels[i] of a group, from sample first on,
	// in the channel's unit. All dst have one length, and the range lies inside one span.
	// A missing value is NaN.
	Read(group int, channels []int, first int64, dst [][]float64) error

	Close() error
}

// Grower is a Source whose file may still be being written.
type Grower interface {
	// Grow extends Info's spans to the whole samples that the file holds now.
	Grow() error
}

// Info is what a recording holds.
type Info struct {
	Format   string    // such as "EDF+D"
	Name     string    // the default recording name: the file's base name, without extension
	Start    time.Time // of sample 0; zero if unknown. A time without a zone is taken as UTC.
	Groups   []Group
	Series   []Series // what --series chooses among; nil if the format holds one recording
	Warnings []string

	Annotations []Annotation // the file's own, by onset
	Bad         []BadSpan    // those of them that leave samples out

	joins   []float64 // seconds
	tooMany bool      // annotations
}

// Warnf adds a warning.
func (i *Info) Warnf(format string, args ...any) {
	i.Warnings = append(i.Warnings, fmt.Sprintf(format, args...))
}

// InFileOrder returns the channels of all groups, by Index.
func (i *Info) InFileOrder() []*Channel {
	var all []*Channel
	for _, g := range i.Groups {
		for c := range g.Channels {
			all = append(all, &g.Channels[c])
		}
	}
	slices.SortStableFunc(all, func(a, b *Channel) int { return a.Index - b.Index })
	return all
}

// Group is the channels that share a rate and a time line.
type Group struct {
	Rate     float64 // Hz
	Nominal  float64 // the header's rate, at which other readers count, where the stamps outrank it; else 0
	Channels []Channel
	Spans    []Span   // in order; sample n lies n/Rate seconds after Start, so a gap skips numbers
	Anchors  []Anchor // in order; where the source's own stamps depart from that
}

// Anchor says how much later than counted the samples from one on were taken.
type Anchor struct {
	Sample int64
	Late   time.Duration
}

// Samples returns how many samples each channel holds.
func (g *Group) Samples() int64 {
	var n int64
	for _, s := range g.Spans {
		n += s.Stop - s.Start
	}
	return n
}

// Channel is one signal. Its name is unique in the recording.
type Channel struct {
	Name  string
	Unit  string // V, mV, uV, nV, the file's own spelling of any other, or empty if unknown
	Index int    // position in the file, from 0
	Aux   bool   // trigger, status, sync or the like: coded only when asked for by name
	Extra bool   // Aux, and no recorded channel at all: a sync word or a marker column

	Incidental bool // Extra, and only the time, index or words beside the samples; last in its group
}

// Span is an unbroken run of samples, [Start, Stop). Two spans that touch are separate epochs.
type Span struct{ Start, Stop int64 }

// Edition counts the changes in how a file's samples are numbered. Results state it, so that their file can be read as it was.
const Edition = 2

// Options say what a file does not.
type Options struct {
	Rate      float64 // Hz
	DType     string  // of headerless binary, such as int16 or float32be
	NChannels int     // of headerless binary
	Unit      string  // for channels that state none
	TimeAxis  string  // of a 2-D array: "rows", "columns", or empty for the longer axis
	Epochs    bool    // rows are separate stretches of one channel
	Series    string  `json:",omitempty"` // which of a file's arrays or series to read
	Growing   bool    // the file is still being written, so it may be short or hold no samples yet

	// FirstEdition numbers and gives the samples as runs before Edition 2 stored them: sweeps end to end, and bad spans kept.
	FirstEdition bool `json:"-"`
}

// CheckChannelCount refuses a number of channels that is absent or past the limit.
func CheckChannelCount(n int) error {
	switch {
	case n < 1:
		return ErrNoSignals
	case n > MaxChannels:
		return fmt.Errorf("claims %d channels, and the limit is %d: check the header, or split the recording", n, MaxChannels)
	}
	return nil
}

// CheckRate refuses a sample rate that no recording has.
func CheckRate(hz float64) error {
	if hz >= MinRate && hz <= MaxRate {
		return nil
	}
	return fmt.Errorf("states a sample rate of %g Hz, outside %g to %g Hz: correct the header", hz, MinRate, MaxRate)
}
