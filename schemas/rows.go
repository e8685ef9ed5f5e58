package schemas

import "time"

// Event is one occurrence of an atom: a row of the events table, and the JSON that subscribers get.
type Event struct {
	ID                string     `json:"id"`
	Recording         string     `json:"recording"`
	Channel           string     `json:"channel"`
	Model             string     `json:"model"`
	Atom              int32      `json:"atom"`
	Sample            int64      `json:"sample"` // the atom's peak, in the source's numbering and rate
	TimeS             float64    `json:"time_s"`
	Timestamp         *time.Time `json:"timestamp"` // UTC, whole microseconds; nil if unknown
	Amplitude         float64    `json:"amplitude"` // signed peak, in the channel's unit
	Score             float64    `json:"score"`
	Weight            float64    `json:"weight"`
	DictionaryVersion int64      `json:"dictionary_version"`
	// Group is empty for a channel that is coded alone. Otherwise Channel is the one on which the atom is largest.
	Group string `json:"group"`
	Measures
	// Label is the atom's name, or empty. It is no column of the table, since names can change after it is written.
	Label string `json:"label"`
}
