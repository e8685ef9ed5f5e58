package runinfo

import "github.com/acscflow/acscflow/internal/input/source"

// Layouts returns the file's format, and where each channel lies in it.
func (s *Signal) Layouts() (format string, layouts map[string]source.Layout) { return s.rec.Layouts() }

// Elapsed returns what turns a time as MNE counts it into one of the events, or nil if the two agree. It outlasts Close.
func (s *Signal) Elapsed() func(float64) float64 { return s.rec.Elapsed() }
