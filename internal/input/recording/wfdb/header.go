package wfdb

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Defaults of the format, and limits of this reader.
const (
	defaultRate = 250
	defaultGain = 200
	defaultUnit = "mV"
	maxFrame    = 1 << 20 // samples of all signals in one frame
)

type header struct {
	path     string
	size     int     // bytes
	rate     float64 // frames a second
	frames   int64   // 0 if not stated
	start    time.Time
	signals  []signal
	segments []segmentLine // of a multi-segment record
}

type signal struct {
	file, name, unit string
	format           int
	perFrame         int
	skew, offset     int64
	gain, baseline   float64
	initial          int32
}

type segmentLine struct {
	name   string
	frames int64
}

func (h *header) name() string { return filepath.Base(h.path) }

func readHeader(path string) (*header, error) {
	text, err := recording.ReadHeader(path)
	if err != nil {
		return nil, err
	}
	h := &header{path: path, size: len(text)}
	signals, segments := -1, 0
	for i, line := range recording.Lines(text) {
		switch {
		case line == "" || line[0] == '#':
		case signals < 0:
			signals, segments, err = h.parseRecord(strings.Fields(line))
		case len(h.segments) < segments:
			err = h.parseSegment(strings.Fields(line))
		case segments == 0 && len(h.signals) < signals:
			err = h.parseSignal(strings.Fields(line))
		}
		if err != nil {
			return nil, fmt.Errorf("has a bad line %d: %w; correct the header", i+1, err)
		}
	}
	if err := recording.CheckChannelCount(signals); err != nil {
		return nil, err
	}
	if len(h.segments) < segments || segments == 0 && len(h.signals) < signals {
		return nil, errors.New("lists fewer signals or segments than its record line says: the header is cut short, so copy it again")
	}
	return h, recording.CheckRate(h.rate)
}

// Names reports whether the header at path has the given signal file.
func Names(path, file string) bool {
	h, err := readHeader(path)
	if err != nil {
		return false
	}
	for _, s := range h.signals {
		if strings.EqualFold(s.file, file) {
			return true
		}
	}
	return false
}

func count(what, s string) (int64, error) {
	n, err := strconv.ParseInt(s, 10, 64)
	if err != nil || n < 0 || n > recording.MaxSamples {
		return 0, fmt.Errorf("%s is %s, not a number from 0 to %d", what, recording.Quote(s), int64(recording.MaxSamples))
	}
	return n, nil
}

// parseRecord reads: name[/segments] signals [rate[/counter] [frames [time [date]]]].
func (h *header) parseRecord(fields []string) (signals, segments int, err error) {
	if len(fields) < 2 {
		return 0, 0, errors.New("a record line needs a name and a number of signals")
	}
	var n, parts int64
	if _, s, ok := strings.Cut(fields[0], "/"); ok {
		if parts, err = count("the number of segments", s); err != nil {
			return 0, 0, err
		}
	}
	if n, err = count("the number of signals", fields[1]); err != nil {
		return 0, 0, err
	}
	h.rate = defaultRate
	if len(fields) > 2 {
		rate, _, _ := strings.Cut(fields[2], "/")
		var ok bool
		if h.rate, ok = recording.Number(rate); !ok {
			return 0, 0, fmt.Errorf("the sample rate is %s", recording.Quote(rate))
		}
	}
	if len(fields) > 3 {
		h.frames, err = count("the length", fields[3])
	}
	if len(fields) > 5 {
		omitted := strings.Repeat("0:", max(0, 2-strings.Count(fields[4], ":")))    // hours, or minutes too
		h.start, _ = time.Parse("15:4:5 2/1/2006", omitted+fields[4]+" "+fields[5]) // a bad date is an unknown one
	}
	return int(n), int(parts), err
}

func (h *header) parseSegment(fields []string) error {
	if len(fields) < 2 {
		return errors.New("a segment line needs a name and a length")
	}
	n, err := count("the segment's length", fields[1])
	h.segments = append(h.segments, segmentLine{fields[0], n})
	return err
}

var (
	formatField = regexp.MustCompile(`^(\d{1,3})(?:x(\d{1,6}))?(?::(\d{1,12}))?(?:\+(\d{1,15}))?$`)
	gainField   = regexp.MustCompile(`^([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?$`)
)

// parseSignal reads: file format[xN][:skew][+offset] [gain[(baseline)][/unit] [bits [zero [initial [checksum [block [name]]]]]]].
func (h *header) parseSignal(fields []string) error {
	if len(fields) < 2 {
		return errors.New("a signal line needs a file and a format")
	}
	m := formatField.FindStringSubmatch(fields[1])
	if m == nil {
		return fmt.Errorf("the format is %s", recording.Quote(fields[1]))
	}
	digits := func(s string) int64 { n, _ := strconv.ParseInt(s, 10, 64); return n } // absent is 0
	s := signal{
		file: fields[0], format: int(digits(m[1])), perFrame: max(1, int(digits(m[2]))), skew: digits(m[3]), offset: digits(m[4]),
		gain: defaultGain, unit: defaultUnit,
	}
	// The name follows the numbers, of which some writers give fewer than five.
	rest := fields[min(3, len(fields)):]
	var numbers []int64
	for len(rest) > 0 && len(numbers) < 5 {
		n, err := strconv.ParseInt(rest[0], 10, 64)
		if err != nil {
			break
		}
		numbers, rest = append(numbers, n), rest[1:]
	}
	s.name = strings.Join(rest, " ")
	if len(numbers) > 1 {
		s.baseline, s.initial = float64(numbers[1]), int32(numbers[1])
	}
	if len(numbers) > 2 {
		s.initial = int32(numbers[2])
	}
	if len(fields) > 2 {
		if err := s.parseGain(fields[2]); err != nil {
			return err
		}
	}
	h.signals = append(h.signals, s)
	return nil
}

func (s *signal) parseGain(field string) error {
	bad := fmt.Errorf("the gain is %s", recording.Quote(field))
	m := gainField.FindStringSubmatch(field)
	if m == nil {
		return bad
	}
	gain, ok := recording.Number(m[1])
	if !ok || gain != 0 && math.Abs(gain) < 1e-100 {
		return bad
	}
	if gain != 0 {
		s.gain = gain
	}
	if m[2] != "" {
		if s.baseline, ok = recording.Number(m[2]); !ok || math.Abs(s.baseline) > 1e100 {
			return bad
		}
	}
	if m[3] != "" {
		s.unit = recording.Unit(m[3])
	}
	return nil
}
