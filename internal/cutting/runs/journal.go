package runs

import (
	"slices"
	"sort"
	"time"
)

// Journal says which run each chunk that is still in its queue went to.
// After a restart those chunks come again, to a register that has seen later ones and might decide otherwise.
type Journal struct {
	Seen     uint64      // the last chunk's sequence number
	SeenAt   time.Time   // when the broker stored it, since after a power cut it may give a number twice
	Switches [][2]uint64 `json:",omitempty"` // from a sequence number on, a run's number; 0 for none
}

// Record notes the run of the next chunk.
func (j *Journal) Record(sequence uint64, stored time.Time, number int) {
	if sequence <= j.Seen {
		j.Switches = slices.DeleteFunc(j.Switches, func(s [2]uint64) bool { return s[0] >= sequence })
	}
	j.Seen, j.SeenAt = sequence, stored.UTC()
	if n := len(j.Switches); n == 0 || j.Switches[n-1][1] != uint64(number) {
		j.Switches = append(j.Switches, [2]uint64{sequence, uint64(number)})
	}
}

// Recall returns the run that a chunk went to, if it has been seen. That is 0 if no run needs it.
func (j *Journal) Recall(sequence uint64, stored time.Time) (number int, seen bool) {
	if sequence > j.Seen || stored.After(j.SeenAt) {
		return 0, false
	}
	if i := j.index(sequence); i >= 0 {
		return int(j.Switches[i][1]), true
	}
	return 0, true
}

// Keep forgets the runs of all chunks but some, whose sequence numbers ascend, and those after them.
func (j *Journal) Keep(sequences []uint64) {
	var kept [][2]uint64
	for i, s := range j.Switches {
		next, _ := slices.BinarySearch(sequences, s[0])
		if next < len(sequences) && i+1 < len(j.Switches) && sequences[next] >= j.Switches[i+1][0] {
			s[1] = 0
		}
		if n := len(kept); n == 0 && s[1] != 0 || n > 0 && kept[n-1][1] != s[1] {
			kept = append(kept, s)
		}
	}
	j.Switches = kept
}

func (j *Journal) index(sequence uint64) int {
	return sort.Search(len(j.Switches), func(i int) bool { return j.Switches[i][0] > sequence }) - 1
}
