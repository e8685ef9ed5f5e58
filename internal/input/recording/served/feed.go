package served

import (
	"encoding/json"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Feed is the track of a live recording. Its one span is the block that came last.
type Feed struct {
	track
	group *recording.Group
}

// Block is samples that the driver has ready. It has numbered them, and skips numbers for those that it missed.
type Block struct {
	First, Count int64
	Time         time.Time // of the first sample; zero if the source has no clock
	Last         bool
}

// Next makes the next block readable. It returns within a moment, with an empty block if nothing has come.
func (f *Feed) Next() (b Block, err error) {
	answer, err := f.link.Ask(question{Ask: "block", Source: f.source}, nil)
	if err == nil {
		err = json.Unmarshal(answer, &b)
	}
	if err != nil {
		return b, unanswered(err)
	}
	f.held = question{}
	f.length = b.Count
	f.group.Spans = []recording.Span{{Start: b.First, Stop: b.First + b.Count}}
	return b, nil
}
