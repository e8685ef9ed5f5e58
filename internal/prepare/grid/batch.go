package grid

import "iter"

// A batch is full at batchBytes, or at batchSeconds of recording time if it has batchTrials too.
// The time keeps the atoms up with a changing signal; the count gives each core a trial.
// For that reason a group's trials may take up to groupBytes.
const (
	batchBytes   = 768 << 10
	groupBytes   = 40 << 20
	batchSeconds = 40
	batchTrials  = 4
	rowBytes     = 104 // for its name and place
)

// Load is what a batch, or one trial, holds. The zero value is empty.
type Load struct {
	trials, bytes int
	seconds       float64
	grouped       bool
}

// LoadOf returns the load of a trial, given the samples and masked stretches of all its rows, and the recording time that it stands for.
func LoadOf(rows, samples, holes int, seconds float64) Load {
	return Load{trials: 1, bytes: rowBytes*rows + 4*samples + 16*holes, seconds: seconds, grouped: rows > 1}
}

// Takes reports whether a batch has room for a trial.
func (l Load) Takes(trial Load) bool {
	most := batchBytes
	if trial.grouped && l.trials < batchTrials {
		most = groupBytes
	}
	return l.trials == 0 || l.bytes+trial.bytes <= most && (l.seconds < batchSeconds || l.trials < batchTrials)
}

// Add counts a trial.
func (l *Load) Add(trial Load) {
	l.trials, l.bytes, l.seconds = l.trials+trial.trials, l.bytes+trial.bytes, l.seconds+trial.seconds
}

// Batches gathers trials that are all at hand.
func Batches[T any](trials iter.Seq[T], loadOf func(T) Load) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		var batch []T
		var load Load
		for t := range trials {
			if !load.Takes(loadOf(t)) {
				if !yield(batch) {
					return
				}
				batch, load = nil, Load{}
			}
			batch = append(batch, t)
			load.Add(loadOf(t))
		}
		if len(batch) > 0 {
			yield(batch)
		}
	}
}
