package intake

import (
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/settings"
)

// Job is one pass of some recordings through all the stages, in one process.
type Job struct {
	Recordings []*source.Recording
	Settings   *settings.Settings
	Fitters    int
	Listen     string  // where subscribers may connect; empty opens no port
	Journal    Journal // may be nil

	Realtime     bool          // no sample is sent before its time
	ChunkSamples int           // per channel; 0 chooses
	Stall        time.Duration // silence after which a live channel's last trial is cut
}

// Live reports whether the signal comes at its own pace.
func (j *Job) Live() bool {
	return j.Realtime || slices.ContainsFunc(j.Recordings, (*source.Recording).Live)
}
