// Package recording describes a recording on disk, whatever its format.
// Each format has a sub-package; package formats picks the one that a path needs.
package recording

import "time"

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
	Warnings []string
}

// Group is the channels that share a rate and a time line.
type Group struct {
	Rate     float64 // Hz
	Channels []Channel
	Spans    []Span // in order; sample n lies n/Rate seconds after Start, so a gap skips numbers
}

// Channel is one signal. Its name is unique in the recording.
type Channel struct {
	Name  string
	Unit  string // V, mV, uV, nV, the file's own spelling of any other, or empty if unknown
	Index int    // position in the file, from 0
	Aux   bool   // trigger, status, sync or the like: coded only when asked for by name
}

// Span is an unbroken run of samples, [Start, Stop). Two spans that touch are separate epochs.
type Span struct{ Start, Stop int64 }

// Options say what a file does not.
type Options struct {
	Rate      float64 // Hz
	DType     string  // of headerless binary, such as int16 or float32be
	NChannels int     // of headerless binary
	Unit      string  // for channels that state none
	TimeAxis  string  // of a 2-D array: "rows", "columns", or empty for the longer axis
	Epochs    bool    // rows are separate stretches of one channel
	Growing   bool    // the file is still being written, so it may be short or hold no samples yet
}
