package settings

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/prepare/preset"
	"github.com/acscflow/acscflow/internal/usage"
)

// presetFlags go with a kind of signal, so a recording with a preset of its own inherits none of them.
var presetFlags = []string{"highpass", "lowpass", "resample", "atom-length", "trial-length"}

// ForRecording returns the cutting flags that the user gave, which an ingest sends along with its samples.
// Claims leaves them out from then on.
func (s *Settings) ForRecording() map[string]string {
	own := s.values(func(name string) bool { return s.stated[name] && slices.Contains(cuttingFlags, name) })
	if s.stated["preset"] && s.Preset == "" {
		own["preset"] = preset.None
	}
	s.sent = own
	return own
}

// With returns the cutting settings of a recording that has some flags of its own, and takes the others from s.
func (s *Settings) With(own map[string]string) (*Settings, error) {
	if len(own) == 0 {
		return s, nil
	}
	kind, stated := own["preset"]
	otherKind := stated && !strings.EqualFold(kind, s.Preset)
	values := s.values(func(name string) bool {
		return s.stated[name] && slices.Contains(cuttingFlags, name) && (!otherKind || !slices.Contains(presetFlags, name))
	})
	maps.Copy(values, own)
	merged := New()
	if text, differ := values[scalesKey]; differ && json.Unmarshal([]byte(text), &merged.scales) != nil {
		return nil, usage.Errorf("the recording's %s are not a JSON object of settings", scalesKey)
	}
	delete(values, scalesKey)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(cuttingFlags, name) {
			return nil, usage.Errorf("%.40q is no setting of a recording: choose from %s", name, strings.Join(cuttingFlags, ", "))
		}
		if err := merged.flags.Set(name, values[name]); err != nil {
			return nil, usage.Errorf("the recording's settings: %.200s", err.Error())
		}
	}
	if !otherKind {
		merged.Dictionary = s.Dictionary
	}
	if err := merged.Resolve(nil); err != nil || !merged.auto {
		return merged, err
	}
	return nil, usage.Errorf("a recording's preset cannot be auto: send it with `ingest --preset auto`, or give the flags that `acscflow survey` prints")
}
