package source

import (
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/served"
)

// Feed returns the blocks of a live recording that a driving program serves, or nil for any other source.
func (r *Recording) Feed() *served.Feed {
	reader, ok := r.file.(*recording.Reader)
	if !ok || len(reader.Tracks) == 0 {
		return nil
	}
	feed, _ := reader.Tracks[0].(*served.Feed)
	return feed
}
