package runinfo

import "github.com/acscflow/acscflow/internal/input/source"

// Recording returns the open source, for a reader that needs its lanes and spans. Closing the Signal closes it.
func (s *Signal) Recording() *source.Recording { return s.rec }
