package settings

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"

	"github.com/acscflow/acscflow/internal/prepare/preset"
	"github.com/acscflow/acscflow/internal/prepare/survey"
)

// scalesKey is the own setting of a recording whose channels differ in scale. It holds a JSON object: under "250" the flags
// of the channels at that rate, and under "250/Cz" those of one channel.
const scalesKey = "scales"

// AsksForSurvey reports that --preset auto was given.
func (s *Settings) AsksForSurvey() bool { return s.auto }

// LeavesScaleOpen reports that --preset auto was given, or nothing that bears on the band, the rate or the atoms' length.
func (s *Settings) LeavesScaleOpen() bool {
	return s.auto || s.Dictionary == nil && !slices.ContainsFunc([]string{"preset", "highpass", "lowpass", "resample", "atom-length"}, func(name string) bool { return s.stated[name] })
}

// At returns the flags of a scale, with those that the user gave in place of its own.
func (s *Settings) At(scale survey.Scale) map[string]string {
	flags := map[string]string{"preset": preset.None}
	if scale != survey.Default {
		flags["atom-length"], flags["highpass"] = scale.AtomLength.String(), formatHz(scale.Highpass)
		flags["lowpass"], flags["resample"] = formatHz(scale.Lowpass), formatHz(scale.Resample)
	}
	maps.Copy(flags, s.values(func(name string) bool { return s.stated[name] && slices.Contains(presetFlags, name) }))
	return flags
}

// ScaleKey names the channels of a rate, or one of them if it is not empty.
func ScaleKey(rate float64, channel string) string {
	if channel == "" {
		return strconv.FormatFloat(rate, 'g', 6, 64)
	}
	return ScaleKey(rate, "") + "/" + channel
}

// Own returns a recording's own settings, given the flags of its channels by ScaleKey.
func Own(scales map[string]map[string]string) (own map[string]string) {
	for _, flags := range scales {
		if own != nil && !maps.Equal(flags, own) {
			return map[string]string{"preset": preset.None, scalesKey: encodeScales(scales)}
		}
		own = flags
	}
	return own
}

func encodeScales(scales map[string]map[string]string) string {
	text, _ := json.Marshal(scales) // strings always encode
	return string(text)
}

// ScaleOf returns a text that is the same for all channels of a rate that are cut alike.
func (s *Settings) ScaleOf(rate float64, channel string) string {
	if flags := s.scaleFlags(rate, channel); flags != nil {
		return encodeScales(map[string]map[string]string{"": flags})
	}
	return ""
}

func (s *Settings) scaleFlags(rate float64, channel string) map[string]string {
	if len(s.scales) == 0 {
		return nil
	}
	if flags, own := s.scales[ScaleKey(rate, channel)]; own {
		return flags
	}
	return s.scales[ScaleKey(rate, "")]
}

// For returns the cutting settings of one channel.
func (s *Settings) For(rate float64, channel string) (*Settings, error) {
	return s.With(s.scaleFlags(rate, channel))
}

// GeometryOf is Geometry for one channel.
func (s *Settings) GeometryOf(rate float64, channel string) (*Geometry, error) {
	own, err := s.For(rate, channel)
	if err != nil {
		return nil, err
	}
	return own.Geometry(rate)
}

// AsLearnt returns the own settings of a recording that the folder of --dictionary holds, if that has several scales.
// rates has those of its channels.
func (s *Settings) AsLearnt(recording string, rates map[string]float64) map[string]string {
	if s.Dictionary == nil || s.stated["preset"] {
		return nil
	}
	scales := map[string]map[string]string{}
	for channel, used := range s.Dictionary.Scales[recording] {
		if rate, present := rates[channel]; present {
			flags := s.At(survey.Default)
			for name, value := range used {
				flags[name] = cmp.Or(flags[name], value)
			}
			scales[ScaleKey(rate, channel)] = flags
		}
	}
	return Own(scales)
}
