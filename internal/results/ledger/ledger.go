// Package ledger turns results into table rows, and remembers what a folder holds so that nothing is stored twice.
package ledger

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/acscflow/acscflow/internal/spans"
)

const (
	// Format 1 had no archive, and is read as it is.
	format = 2
	// Versions that no result used leave holes. Beyond this many intervals the oldest is forgotten;
	// a result that old would store its atoms a second time.
	versionIntervals = 256
)

// Ledger is saved with each commit. It holds the recordings and models that were used lately, and the others are in its archive.
type Ledger struct {
	Format   int
	Pipeline string
	Cores    map[string]map[string]spans.Set // by recording and channel, at the fitting rate
	Versions map[string]spans.Set            // by model
	// AtPauses holds the latest peaks that were stored beside a pause, by recording and channel.
	AtPauses map[string]map[string][]int64 `json:",omitempty"`
	Audited  map[string]audited            `json:",omitempty"` // by recording, where an audit found anything
	// Since is set, by the broker's clock, if the pipeline's earlier results may be in another folder.
	Since time.Time `json:",omitzero"`

	study    *Study
	former   bool
	archive  Archive
	leaving  map[string][]byte // by key: on their way to the archive
	commits  int
	lastUsed map[string]int // by key: the number of the commit
}

// Open reads a folder's state, which is nil for a new folder. Without an archive, the ledger holds everything.
func Open(state []byte, pipeline string, archive Archive) (*Ledger, error) {
	l := &Ledger{
		Format: format, Pipeline: pipeline, archive: archive, lastUsed: map[string]int{}, Audited: map[string]audited{},
		Cores: map[string]map[string]spans.Set{}, Versions: map[string]spans.Set{}, AtPauses: map[string]map[string][]int64{},
	}
	if state == nil {
		return l, nil
	}
	if err := json.Unmarshal(state, l); err != nil || l.Format < 1 || l.Format > format {
		return nil, fmt.Errorf("its ledger is damaged, or in a format after %d: upgrade acscflow, or choose another --out", format)
	}
	l.former, l.Format = l.Format < format, format
	return l, nil
}

// Former reports that an earlier release wrote the state. It did not note whether the folder was a pipeline's first.
func (l *Ledger) Former() bool { return l.former }

// State returns what Open reads, and what must be in the archive before that is stored. Both must be durable before the next call.
func (l *Ledger) State() (state []byte, leaving map[string][]byte, err error) {
	if err := l.retireIdle(); err != nil {
		return nil, nil, err
	}
	state, err = json.Marshal(l)
	return state, l.leaving, err
}
