package schemas

import (
	"encoding/json"
	"math"
	"strconv"
)

// Measure is a number that may be null, as its zero value is. In JSON it is a number or null.
type Measure struct {
	Value float64
	Valid bool
}

// Measures describe one event's own signal, with its neighbours subtracted. Each is null where it has no meaning,
// or a gap cuts the event. docs/measures.md defines them.
type Measures struct {
	OnsetS      Measure `json:"onset_s"` // on the time line of Event.TimeS
	DurationS   Measure `json:"duration_s"`
	PeakToPeak  Measure `json:"peak_to_peak"` // in the channel's unit
	Area        Measure `json:"area"`         // signed, in the channel's unit times seconds
	RiseS       Measure `json:"rise_s"`
	DecayS      Measure `json:"decay_s"`
	FrequencyHz Measure `json:"frequency_hz"`
	Fit         Measure `json:"fit"`
}

// measuresPerEvent is the number of fields in Measures.
const measuresPerEvent = 8

// MarshalJSON writes a number, or null.
func (m Measure) MarshalJSON() ([]byte, error) {
	if !m.Valid || !allFinite(m.Value) {
		return []byte("null"), nil
	}
	return strconv.AppendFloat(make([]byte, 0, 24), m.Value, 'g', -1, 64), nil
}

// UnmarshalJSON reads a number, or null.
func (m *Measure) UnmarshalJSON(text []byte) error {
	*m = Measure{Valid: string(text) != "null"}
	return json.Unmarshal(text, &m.Value)
}

// MeasuresOf returns the measures of one of the trial's events, whose peak is at a time in seconds.
func (t *CodedTrial) MeasuresOf(event int, timeS float64) Measures {
	if len(t.EventMeasures) == 0 {
		return Measures{}
	}
	values := t.EventMeasures[event*(len(t.EventMeasures)/len(t.EventPeaks)):]
	at := func(i int, origin float64) Measure {
		if value := float64(values[i]); !math.IsNaN(value) && !math.IsInf(value, 0) {
			return Measure{origin + value, true}
		}
		return Measure{}
	}
	return Measures{at(0, timeS), at(1, 0), at(2, 0), at(3, 0), at(4, 0), at(5, 0), at(6, 0), at(7, 0)}
}
