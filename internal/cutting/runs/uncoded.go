package runs

import (
	"strings"

	"github.com/acscflow/acscflow/internal/spans"
)

// UncodedKind is the kind of the key of a recording's Uncoded, whose version is Format.
const UncodedKind = "uncoded"

// againMark parts the `run` of a file from that of a later sending of its uncoded stretches.
const againMark = ".again."

// Uncoded is what went wrong with a recording after it was cut. It is stored as JSON, and only if anything did.
type Uncoded struct {
	Format  int
	Refused int64  `json:",omitempty"` // batches and results that became dead letters
	Reason  string `json:",omitempty"` // of the last
	Samples int64  `json:",omitempty"` // that were never coded, over all channels
	// Stretches has those samples by channel, in the source's numbering, unless they are too many for a message.
	Stretches map[string]spans.Set `json:",omitempty"`
	Resent    map[string]spans.Set `json:",omitempty"` // what has been sent again, as another run
}

// Outstanding reports that some samples were neither coded nor sent again.
func (u *Uncoded) Outstanding() bool {
	for channel, stretches := range u.Stretches {
		if len(stretches.Without(u.Resent[channel])) > 0 {
			return true
		}
	}
	return len(u.Stretches) == 0 && u.Samples+u.Refused > 0
}

// Again returns the `run` under which uncoded stretches of a file's run are sent.
func Again(run, attempt string) string { return run + againMark + attempt }

// Mends reports whether a `run` is one that Again gave for another.
func Mends(run, original string) bool { return strings.HasPrefix(run, original+againMark) }
