// Package ledger turns results into table rows, and remembers what a folder holds so that nothing is stored twice.
package ledger

import (
	"encoding/json"
	"fmt"
	"slices"
	"sort"
)

const (
	format = 1
	// Versions that no result used leave holes. Beyond this many runs the oldest is forgotten;
	// a result that old would store its atoms a second time.
	versionRuns = 256
)

// Ledger is saved with each commit.
type Ledger struct {
	Format   int
	Pipeline string
	Cores    map[string]map[string]runs // by recording and channel, at the fitting rate
	Versions map[string]runs            // by model
	// AtPauses holds the latest peaks that were stored beside a pause, by recording and channel.
	AtPauses map[string]map[string][]int64 `json:",omitempty"`
}

// Open reads a folder's state, which is nil for a new folder.
func Open(state []byte, pipeline string) (*Ledger, error) {
	l := &Ledger{Format: format, Pipeline: pipeline, Cores: map[string]map[string]runs{}, Versions: map[string]runs{}}
	if state == nil {
		return l, nil
	}
	if err := json.Unmarshal(state, l); err != nil || l.Format != format {
		return nil, fmt.Errorf("its ledger is damaged, or not in format %d: upgrade acscflow, or choose another --out", format)
	}
	return l, nil
}

// State returns what Open reads.
func (l *Ledger) State() ([]byte, error) { return json.Marshal(l) }

// runs is a set of integers, as ascending half-open intervals that do not touch.
type runs [][2]int64

func (r runs) has(n int64) bool {
	i := sort.Search(len(r), func(i int) bool { return r[i][1] > n })
	return i < len(r) && r[i][0] <= n
}

func (r runs) with(start, stop int64) runs {
	from := sort.Search(len(r), func(i int) bool { return r[i][1] >= start })
	to := sort.Search(len(r), func(i int) bool { return r[i][0] > stop })
	if from < to {
		start, stop = min(start, r[from][0]), max(stop, r[to-1][1])
	}
	return slices.Replace(r, from, to, [2]int64{start, stop})
}
