package bus

// LevelsSubject carries a JSON list of Level for each result that the sink takes. No stream keeps it.
const LevelsSubject = "acsc.levels"

// Level says how clean a channel's latest trial was.
type Level struct {
	Recording string  `json:"recording"`
	Channel   string  `json:"channel"`
	TimeS     float64 `json:"time_s"` // the end of the trial's core
	Weight    float64 `json:"weight"` // its mean: near 1 when clean, near 0 in an artifact or a gap
}
