package edf

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const blockSize = 256 // of the fixed header, and of each signal's share of the rest

type header struct {
	format        string
	dtype         frames.DType
	discontinuous bool
	start         time.Time
	size          int64   // bytes, as the number of signals implies
	statedSize    int64   // bytes, as the header says
	records       int64   // negative if unknown
	duration      float64 // of a record, in seconds
	recordSize    int64
	signals       []signal
}

type signal struct {
	label, unit string
	scale       frames.Scale
	calibrated  bool
	perRecord   int64
	offset      int64 // bytes into a record
}

func (s signal) isAnnotations() bool {
	return strings.EqualFold(s.label, "EDF Annotations") || strings.EqualFold(s.label, "BDF Annotations")
}

// Matches reports whether a file's first bytes are those of EDF or BDF.
func Matches(head []byte) bool {
	if len(head) < blockSize {
		return false
	}
	_, counted := integer(head[252:256])
	_, sized := integer(head[184:192])
	return counted && sized && (string(head[:8]) == "0       " || string(head[:8]) == "\xffBIOSEMI")
}

func field(b []byte) string { return recording.CleanLabel(recording.Text(b)) }

func integer(b []byte) (int64, bool) {
	v, ok := recording.Number(field(b))
	return int64(v), ok && v == math.Trunc(v) && math.Abs(v) < 1e9
}

func readHeader(f recording.File) (*header, error) {
	fixed := make([]byte, blockSize)
	if err := f.Fill(fixed, 0); err != nil {
		return nil, err
	}
	if fixed[0] != 0xff && field(fixed[:8]) != "0" {
		return nil, errors.New("does not start as EDF or BDF does: check what wrote it (an EyeLink .edf is another format)")
	}
	h := &header{start: startTime(field(fixed[168:176]), field(fixed[176:184]), field(fixed[88:168]))}
	h.setFormat(fixed[0] == 0xff, field(fixed[192:236]))
	var ok bool
	h.statedSize, _ = integer(fixed[184:192])
	if h.records, ok = integer(fixed[236:244]); !ok {
		h.records = -1
	}
	if h.duration, ok = recording.Number(field(fixed[244:252])); !ok || h.duration < 0 {
		return nil, badField("the duration of a record", fixed[244:252], 244)
	}
	count, ok := integer(fixed[252:256])
	if !ok {
		return nil, badField("the number of signals", fixed[252:256], 252)
	}
	if err := recording.CheckChannelCount(int(count)); err != nil {
		return nil, err
	}
	h.size = blockSize * (count + 1)
	rest := make([]byte, blockSize*count)
	if err := f.Fill(rest, blockSize); err != nil {
		return nil, err
	}
	return h, h.parseSignals(rest, int(count))
}

func badField(what string, value []byte, at int) error {
	return fmt.Errorf("gives %s as %q at byte %d: repair the header, or export the recording again", what, field(value), at)
}

func (h *header) setFormat(bdf bool, reserved string) {
	h.format, h.dtype = "EDF", frames.Int16
	if bdf {
		h.format, h.dtype.Size = "BDF", 3
	}
	if len(reserved) >= 5 && (reserved[1:5] == "DF+C" || reserved[1:5] == "DF+D") {
		h.format += reserved[3:5]
		h.discontinuous = reserved[4] == 'D'
	}
}

// parseSignals reads the table that holds each field for all signals before the next field.
func (h *header) parseSignals(table []byte, count int) error {
	for i := range count {
		cell := func(before, width int) []byte { return table[before*count+i*width:][:width] }
		s := signal{label: field(cell(0, 16)), unit: recording.Unit(field(cell(96, 8))), offset: h.recordSize}
		var ok bool
		if s.perRecord, ok = integer(cell(216, 8)); !ok || s.perRecord < 0 {
			return badField("the samples per record of "+recording.Quote(s.label), cell(216, 8), blockSize+216*count+8*i)
		}
		s.scale, s.calibrated = calibration(cell(104, 8), cell(112, 8), cell(120, 8), cell(128, 8))
		h.recordSize += s.perRecord * int64(h.dtype.Size)
		h.signals = append(h.signals, s)
	}
	return nil
}

// calibration takes the physical minimum and maximum, then the digital ones.
func calibration(limits ...[]byte) (frames.Scale, bool) {
	var v [4]float64
	for i, b := range limits {
		var ok bool
		if v[i], ok = recording.Number(field(b)); !ok {
			return frames.Unscaled, false
		}
	}
	gain := (v[1] - v[0]) / (v[3] - v[2])
	offset := v[0] - gain*v[2]
	if gain == 0 || !(math.Abs(gain) < 1e100 && math.Abs(offset) < 1e100) {
		return frames.Unscaled, false
	}
	return frames.Scale{Gain: gain, Offset: offset}, true
}

var (
	triple   = regexp.MustCompile(`^(\d\d?)\D+(\d\d?)\D+(\d\d?|yy)$`)
	fullDate = regexp.MustCompile(`^Startdate (\S+)`)
)

// startTime returns the zero time if the date is invalid or withheld.
func startTime(date, clock, recordingField string) time.Time {
	c := triple.FindStringSubmatch(clock)
	if c == nil {
		return time.Time{}
	}
	day := startDate(date, recordingField)
	hour, _ := strconv.Atoi(c[1])
	minute, _ := strconv.Atoi(c[2])
	second, err := strconv.Atoi(c[3])
	if day.IsZero() || err != nil || hour > 23 || minute > 59 || second > 60 {
		return time.Time{}
	}
	return day.Add(time.Duration(hour*3600+minute*60+second) * time.Second)
}

func startDate(date, recordingField string) time.Time {
	d := triple.FindStringSubmatch(date)
	var long time.Time // EDF+ repeats the date with its century
	if m := fullDate.FindStringSubmatch(recordingField); m != nil {
		if m[1] == "X" && date == "01.01.85" {
			return time.Time{}
		}
		long, _ = time.Parse("02-Jan-2006", m[1])
	}
	if d == nil {
		return time.Time{}
	}
	year, err := strconv.Atoi(d[3])
	if err != nil {
		return long
	}
	if year += 1900; year < 1985 {
		year += 100
	}
	if !long.IsZero() && long.Year() > 1900 && long.Year()%100 == year%100 {
		year = long.Year()
	}
	day, _ := time.Parse("2.1.2006", fmt.Sprintf("%s.%s.%d", d[1], d[2], year))
	return day
}
