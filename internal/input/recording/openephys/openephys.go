// Package openephys reads the binary format of the Open Ephys GUI.
package openephys

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// Names that the format fixes.
const (
	HeaderName = "structure.oebin"
	DataName   = "continuous.dat"
)

const mostStreams = 256

type stream struct {
	Folder   string  `json:"folder_name"`
	Name     string  `json:"stream_name"`
	Rate     float64 `json:"sample_rate"`
	Count    int     `json:"num_channels"`
	Channels []struct {
		Name string  `json:"channel_name"`
		Gain float64 `json:"bit_volts"`
		Unit string  `json:"units"`
	} `json:"channels"`
}

// Open fills r from the structure.oebin at header: with every stream, or only the one whose file or folder r was given.
func Open(r *recording.Reader, header string, opts recording.Options) error {
	streams, err := readStreams(header)
	if err != nil {
		return err
	}
	folder, _ := filepath.Abs(filepath.Dir(header)) // only for its name
	r.Meta.Format, r.Meta.Name, r.Meta.Start = "Open Ephys", filepath.Base(folder), startTime(header)
	if chosen, ok := given(r.Path, header, streams); ok {
		streams = []stream{chosen}
		r.Meta.Name += "-" + chosen.label()
	}
	var lines []*timeline
	var labels []string
	var absent error
	channels := 0
	for _, s := range streams {
		line, err := s.add(r, header, channels)
		if errors.Is(err, recording.ErrMissing) {
			r.Meta.Warnf("the stream %s has no %s, and is skipped", recording.Quote(s.label()), DataName)
			absent = err
			continue
		}
		if err != nil {
			return err
		}
		channels += len(s.Channels)
		lines, labels = append(lines, line), append(labels, s.label())
	}
	if len(lines) == 0 {
		return cmp.Or(absent, recording.ErrNoSignals)
	}
	recording.NameByStream(r.Meta.Groups, labels)
	r.Extend = func() error {
		for _, line := range lines {
			if err := line.extend(&r.Meta, opts.Growing); err != nil {
				return err
			}
		}
		return nil
	}
	return r.Extend()
}

func readStreams(header string) ([]stream, error) {
	text, err := recording.ReadHeader(header)
	if err != nil {
		return nil, err
	}
	// Each object becomes a struct much larger than its two braces.
	if strings.Count(text, "{") > 16*recording.MaxChannels || strings.Count(text, ",") > 64*recording.MaxChannels {
		return nil, fmt.Errorf("lists far more than the limit of %d channels: check %s", recording.MaxChannels, HeaderName)
	}
	var structure struct{ Continuous []stream }
	if err := json.Unmarshal([]byte(text), &structure); err != nil {
		return nil, fmt.Errorf("has a damaged %s (%w): copy it again", HeaderName, err)
	}
	if len(structure.Continuous) > mostStreams {
		return nil, fmt.Errorf("lists %d streams, and the limit is %d: check %s", len(structure.Continuous), mostStreams, HeaderName)
	}
	return structure.Continuous, nil
}

// given returns the stream whose data file or folder is at path.
func given(path, header string, streams []stream) (stream, bool) {
	stat, err := os.Stat(path)
	for _, s := range streams {
		for _, name := range []string{DataName, "."} {
			if own, ownErr := os.Stat(filepath.Join(filepath.Dir(header), s.file(name))); err == nil && ownErr == nil && os.SameFile(stat, own) {
				return s, true
			}
		}
	}
	return stream{}, false
}

func (s stream) file(name string) string {
	return path.Join("continuous", strings.ReplaceAll(s.Folder, `\`, "/"), name)
}

func (s stream) label() string {
	return recording.CleanLabel(cmp.Or(s.Name, strings.Trim(s.Folder, `/\`)))
}

func (s stream) add(r *recording.Reader, header string, firstIndex int) (*timeline, error) {
	if err := recording.CheckChannelCount(firstIndex + len(s.Channels)); err != nil {
		return nil, err
	}
	if len(s.Channels) == 0 || s.Count != 0 && s.Count != len(s.Channels) {
		return nil, fmt.Errorf("gives the stream %s %d channels, but lists %d: correct %s", recording.Quote(s.label()), s.Count, len(s.Channels), HeaderName)
	}
	data, err := recording.Named(header, s.file(DataName))
	if err != nil {
		return nil, err
	}
	f, err := r.Open(data)
	if err != nil {
		return nil, err
	}
	m, group := frames.Interleaved(f, frames.Int16, 0, len(s.Channels)), recording.Group{Rate: s.Rate}
	for i, c := range s.Channels {
		channel, scale := describe(c.Name, c.Unit), frames.Scale{Gain: c.Gain}
		if c.Gain == 0 || !(math.Abs(c.Gain) < 1e30) {
			channel.Unit, scale = "", frames.Unscaled
		}
		channel.Index = firstIndex + i
		group.Channels, m.Scales = append(group.Channels, channel), append(m.Scales, scale)
	}
	r.Add(group, m)
	return &timeline{group: len(r.Meta.Groups) - 1, matrix: m, numbers: s.sampleNumbers(r, header)}, nil
}

var (
	electrode    = regexp.MustCompile(`(^|[^A-Z])(CH|AP|LFP)[ _-]?\d+$`)
	softwareTime = regexp.MustCompile(`Software Time \(milliseconds[^)]*\): (\d{10,14})\b`)
)

// describe fills a blank unit as the format's manual does: microvolts for electrodes, volts for analogue inputs.
func describe(name, unit string) recording.Channel {
	c, upper := recording.Channel{Name: name, Unit: recording.Unit(unit)}, strings.ToUpper(name)
	c.Extra = strings.HasSuffix(upper, "SYNC")
	c.Aux = c.Extra || strings.Contains(upper, "AUX") || recording.IsTrigger(name)
	switch {
	case c.Unit != "" || c.Aux:
	case strings.Contains(upper, "ADC"):
		c.Unit = "V"
	case electrode.MatchString(upper):
		c.Unit = "uV"
	}
	return c
}

func startTime(header string) time.Time {
	path, err := recording.Named(header, "sync_messages.txt")
	if err != nil {
		return time.Time{}
	}
	text, _ := recording.ReadHeader(path) // without it, the start is unknown
	m := softwareTime.FindStringSubmatch(text)
	if m == nil {
		return time.Time{}
	}
	ms, _ := strconv.ParseInt(m[1], 10, 64)
	return time.UnixMilli(ms).UTC()
}
