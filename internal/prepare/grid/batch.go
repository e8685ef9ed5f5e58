package grid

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

// LoadOf returns the load of a trial that stands for some recording time.
func LoadOf(rows []Row, seconds float64) Load {
	l := Load{trials: 1, seconds: seconds, grouped: len(rows) > 1}
	for _, row := range rows {
		l.bytes += rowBytes + 4*len(row.Samples) + 8*len(row.Masked)
	}
	return l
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
