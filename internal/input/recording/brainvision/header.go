package brainvision

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// header holds the values by "section/key", in lower case.
type header map[string]string

func readHeader(path string) (header, error) {
	text, err := recording.ReadHeader(path)
	if err != nil {
		return nil, err
	}
	h, section := header{}, ""
	for _, line := range recording.Lines(text) {
		key, value, isEntry := strings.Cut(line, "=")
		switch {
		case strings.HasPrefix(line, "["):
			section = strings.ToLower(strings.Trim(line, "[]"))
		case isEntry && section != "comment" && !strings.HasPrefix(line, ";"):
			h[section+"/"+strings.ToLower(strings.TrimSpace(key))] = strings.TrimSpace(value)
		}
	}
	if h.common("NumberOfChannels") == "" {
		return nil, errors.New("gives no NumberOfChannels under [Common Infos]: pass the .vhdr file of a BrainVision recording")
	}
	if kind := h.common("DataType"); kind != "" && !strings.EqualFold(kind, "TIMEDOMAIN") {
		return nil, fmt.Errorf("holds data of type %s: export real samples in the time domain", recording.Quote(kind))
	}
	return h, nil
}

func (h header) get(section, key string) string { return h[strings.ToLower(section+" infos/"+key)] }

func (h header) common(key string) string { return h.get("Common", key) }

// count reads a whole number, which is 0 if absent.
func (h header) count(section, key string, most int64) (int64, error) {
	text := h.get(section, key)
	v, ok := recording.Number(text)
	if text != "" && (!ok || v < 0 || v != math.Trunc(v) || v > float64(most)) {
		return 0, fmt.Errorf("gives %s as %s, not a number from 0 to %d: correct the header", key, recording.Quote(text), most)
	}
	return int64(v), nil
}

// rate undoes the rounding of an interval such as 3333.33 microseconds.
func (h header) rate() (float64, error) {
	text := h.common("SamplingInterval")
	interval, ok := recording.Number(text)
	if !ok || interval <= 0 {
		return 0, fmt.Errorf("gives SamplingInterval as %s: correct the header to the microseconds between samples", recording.Quote(text))
	}
	rate := 1e6 / interval
	if math.Abs(rate-math.Round(rate)) < 1e-7*rate {
		rate = math.Round(rate)
	}
	return rate, nil
}

// channels reads entries of the form name,reference,resolution,unit.
func (h header) channels() ([]recording.Channel, []frames.Scale, error) {
	n, err := h.count("Common", "NumberOfChannels", recording.MaxChannels)
	if err != nil {
		return nil, nil, err
	}
	channels, scales := recording.Unnamed(int(n)), make([]frames.Scale, n)
	for i := range channels {
		fields := append(strings.SplitN(h.get("Channel", fmt.Sprint("Ch", i+1)), ",", 5), "", "", "")
		c := &channels[i]
		c.Name, c.Unit, scales[i] = strings.ReplaceAll(fields[0], `\1`, ","), "uV", frames.Unscaled
		c.Aux = recording.IsTrigger(c.Name)
		if strings.TrimSpace(fields[3]) != "" { // the format's default is microvolts
			c.Unit = recording.Unit(fields[3])
		}
		if strings.TrimSpace(fields[2]) == "" {
			continue
		}
		gain, ok := recording.Number(fields[2])
		if !ok || math.Abs(gain) > 1e100 {
			return nil, nil, fmt.Errorf("gives the resolution of Ch%d as %s: correct the header", i+1, recording.Quote(fields[2]))
		}
		scales[i].Gain = gain
	}
	return channels, scales, recording.CheckChannelCount(len(channels))
}

func (h header) dtype() (frames.DType, error) {
	name := h.get("Binary", "BinaryFormat")
	t, ok := map[string]frames.DType{
		"": frames.Int16, "INT_16": frames.Int16, "UINT_16": {Kind: 'u', Size: 2}, "INT_32": {Kind: 'i', Size: 4},
		"IEEE_FLOAT_32": {Kind: 'f', Size: 4}, "IEEE_FLOAT_64": {Kind: 'f', Size: 8},
	}[strings.ToUpper(name)]
	if !ok {
		return t, fmt.Errorf("gives BinaryFormat as %s: export it as INT_16, INT_32 or IEEE_FLOAT_32", recording.Quote(name))
	}
	// The format applies the byte order to integers only.
	t.BigEndian = t.Kind != 'f' && strings.EqualFold(h.get("Binary", "UseBigEndianOrder"), "YES")
	for _, key := range []string{"SegmentHeaderSize", "ChannelOffset"} {
		if size, _ := recording.Number(h.get("Binary", key)); size != 0 {
			return t, fmt.Errorf("sets %s, which is not read: export it again with the default layout", key)
		}
	}
	return t, nil
}
