package brainvision

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// segments places the samples by the "New Segment" markers, which the recorder writes whenever it starts or resumes.
// All markers become annotations.
type segments struct {
	info    *recording.Info
	path    string // of the marker file; empty if there is none
	scanned int64  // bytes of it
	waiting []marker
	line    recording.Timeline
	placed  int64
}

type marker struct {
	sample, points int64
	label          string // type/description, as in MNE
	segment        bool
	start          time.Time // of a segment; zero if unknown
}

func (s *segments) extend(samples int64) error {
	if samples < s.placed {
		return recording.ErrShrunk
	}
	if err := s.scan(); err != nil {
		s.info.Warnf("the marker file %v; without it, the start and any pauses are unknown", err)
		s.path = ""
	}
	slices.SortStableFunc(s.waiting, func(a, b marker) int { return cmp.Compare(a.sample, b.sample) })
	for ; len(s.waiting) > 0 && s.waiting[0].sample < max(samples, 1); s.waiting = s.waiting[1:] {
		m, rate := s.waiting[0], s.info.Groups[0].Rate
		if err := s.begin(m); err != nil {
			return err
		}
		if m.sample > 0 || !m.segment {
			s.info.Mark(recording.Annotation{Onset: float64(s.line.Next()-s.placed+m.sample) / rate, Duration: float64(m.points) / rate, Label: m.label})
		}
	}
	err := s.advance(samples)
	s.info.Groups[0].Spans = s.line.Spans
	return err
}

func (s *segments) advance(to int64) error {
	n := max(to-s.placed, 0)
	s.placed += n
	return s.line.Append(n)
}

func (s *segments) begin(next marker) error {
	if next.sample == 0 {
		s.info.Start = cmp.Or(s.info.Start, next.start)
		return nil
	}
	if err := s.advance(next.sample); err != nil || !next.segment {
		return err
	}
	s.line.Break()
	if next.start.IsZero() || s.info.Start.IsZero() {
		return nil
	}
	// A marker that is written late lies before samples that are already placed.
	return s.line.Seek(next.start.Sub(s.info.Start).Seconds()*s.info.Groups[0].Rate + float64(s.placed-next.sample))
}

// scan reads the lines that the marker file has gained: MkN=type,description,position,points,channel,date.
func (s *segments) scan() error {
	if s.path == "" {
		return nil
	}
	f, err := recording.OpenFile(s.path)
	if err != nil {
		return err
	}
	defer f.Close()
	lines := bufio.NewReaderSize(io.NewSectionReader(f, s.scanned, 1<<62), 64<<10)
	for len(s.waiting) <= recording.MaxSpans {
		line, err := lines.ReadSlice('\n')
		next, ok := parseMarker(recording.Text(line))
		if ok && (err == nil || !next.start.IsZero() || s.placed == 0) {
			s.waiting = append(s.waiting, next)
		} else if errors.Is(err, io.EOF) {
			return nil // the line may be unfinished
		}
		if s.scanned += int64(len(line)); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
			return recording.Unreadable(err)
		}
	}
	return nil
}

func parseMarker(line string) (marker, bool) {
	key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
	fields := append(strings.SplitN(value, ",", 7), "", "", "", "", "")
	position, err := strconv.ParseInt(strings.TrimSpace(fields[2]), 10, 64)
	if !strings.HasPrefix(key, "Mk") || err != nil || position < 0 {
		return marker{}, false
	}
	m := marker{sample: max(position-1, 0), label: strings.ReplaceAll(fields[0]+"/"+fields[1], `\1`, ","), segment: strings.EqualFold(fields[0], "New Segment")}
	if points, _ := strconv.ParseInt(strings.TrimSpace(fields[3]), 10, 64); points > 1 { // one point is an instant
		m.points = points
	}
	if date := strings.TrimSpace(fields[5]); len(date) == 20 && m.segment {
		m.start, _ = time.Parse("20060102150405.000000", date[:14]+"."+date[14:]) // a bad date is an unknown one
	}
	return m, true
}
