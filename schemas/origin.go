package schemas

import (
	"fmt"
	"time"
)

// maxSample is 148 years at 30 kHz, and leaves room to multiply by a resampling ratio.
const maxSample = 1 << 47

// Origin says which recording samples belong to, and how their numbers map to time.
type Origin struct {
	Recording string
	RateHz    float64
	StartTime time.Time // of sample 0; zero if unknown
	Reference string    // how the channels were re-referenced; empty if they were not
}

func (o Origin) metadata() map[string]string {
	metadata := map[string]string{"recording": o.Recording, "rate_hz": formatFloat(o.RateHz)}
	if !o.StartTime.IsZero() {
		metadata["start_time"] = formatTime(o.StartTime)
	}
	if o.Reference != "" {
		metadata["reference"] = o.Reference
	}
	return metadata
}

func (m *metadataReader) origin() Origin {
	return Origin{Recording: m.values["recording"], RateHz: m.float("rate_hz"), StartTime: m.time("start_time"), Reference: m.values["reference"]}
}

func (o Origin) validate() error {
	if err := checkRate(o.RateHz); err != nil {
		return err
	}
	return checkName("recording", o.Recording)
}

func checkRate(hz float64) error {
	if !(hz >= 1e-6 && hz <= 1e9) {
		return fmt.Errorf("a rate of %v Hz is not between 1e-6 and 1e9", hz)
	}
	return nil
}

func checkSamples(samples ...int64) error {
	for _, sample := range samples {
		if sample < -maxSample || sample > maxSample {
			return fmt.Errorf("sample number %d passes the limit of 2^47", sample)
		}
	}
	return nil
}

func allFinite[T float32 | float64](values ...T) bool {
	for _, value := range values {
		if value*0 != 0 { // it is NaN for an infinity too, and needs no conversion
			return false
		}
	}
	return true
}
