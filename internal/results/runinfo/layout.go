package runinfo

import "github.com/acscflow/acscflow/internal/input/source"

// Layouts returns the file's format, and where each channel lies in it.
func (s *Signal) Layouts() (format string, layouts map[string]source.Layout) { return s.rec.Layouts() }
