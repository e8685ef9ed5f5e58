package recording

// Annotation is a labelled span or instant, in seconds from the recording's sample 0, as an event's time_s is.
type Annotation struct {
	Onset, Duration float64
	Label           string
}
