package schemas

import "time"

// Firing is a trigger's decision that a waveform has begun: the JSON that `acscflow trigger` prints and publishes.
type Firing struct {
	Recording string  `json:"recording"`
	Channel   string  `json:"channel"` // in a group, the one on which the atom is largest
	Atom      int32   `json:"atom"`
	Label     string  `json:"label"` // the atom's name, or empty
	Score     float64 `json:"score"` // at least the trigger's level
	// Sample, TimeS and Timestamp are those of the newest sample that the decision used.
	Sample    int64      `json:"sample"`
	TimeS     float64    `json:"time_s"`
	Timestamp *time.Time `json:"timestamp"` // UTC, whole microseconds; nil if unknown
}

// TriggerSubject is where a channel's firings are published. An empty name matches any, for subscribing.
func TriggerSubject(recording, channel string) string {
	return "acsc.triggers." + tokenOrWildcard(recording) + "." + tokenOrWildcard(channel)
}
