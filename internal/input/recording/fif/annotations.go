package fif

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Kinds of tag in a block of annotations.
const (
	tagLabels   = 206
	tagOnsets   = 3568
	tagEnds     = 3569
	tagChannels = 3801 // JSON: a list of names for each annotation
)

// annotations are as MNE stores them. Times count from the date of the measurement.
type annotations struct {
	onsets, ends []float32
	labels       []string
	channels     [][]string
}

func (a *annotations) take(kind int32, b []byte) {
	floats := func() []float32 {
		values := make([]float32, len(b)/4)
		for i := range values {
			values[i] = math.Float32frombits(binary.BigEndian.Uint32(b[4*i:]))
		}
		return values
	}
	switch kind {
	case tagOnsets:
		a.onsets = floats()
	case tagEnds:
		a.ends = floats()
	case tagLabels:
		a.labels = nameList(b)
	case tagChannels:
		_ = json.Unmarshal(b, &a.channels) // without the names, an annotation is of all channels
	}
}

func nameList(b []byte) []string {
	names := strings.Split(recording.Padded(b), ":")
	for i, name := range names {
		names[i] = strings.ReplaceAll(name, "{COLON}", ":")
	}
	return names
}

// addTo takes the first sample's time.
func (a *annotations) addTo(info *recording.Info, origin float64) {
	if len(a.ends) != len(a.onsets) || len(a.labels) != len(a.onsets) {
		info.Warnf("the annotations are damaged, so any joins and bad spans are unknown")
		return
	}
	for i, onset := range a.onsets {
		var channels []string
		if i < len(a.channels) {
			channels = a.channels[i]
		}
		info.Mark(recording.Annotation{Onset: float64(onset) - origin, Duration: float64(a.ends[i] - onset), Label: a.labels[i]}, channels...)
	}
}
