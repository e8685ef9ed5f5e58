package edf

import (
	"bytes"
	"math"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// clock places the records in time, by the annotation that opens each one where there is one.
type clock struct {
	info   *recording.Info
	file   recording.File
	header *header
	tracks []*track
	lines  []recording.Timeline // one per track
	keeper *signal              // the first annotation signal, or nil
	labels map[string]bool      // of the signals
	buffer frames.Buffer

	records, spare   int64   // whole records placed so far, and the bytes after them
	origin, previous float64 // onsets of the first and the latest record
	warned           map[string]bool
}

func newClock(info *recording.Info, f recording.File, h *header, tracks []*track) *clock {
	c := &clock{info: info, file: f, header: h, tracks: tracks, lines: make([]recording.Timeline, len(tracks)), warned: map[string]bool{}}
	c.labels = map[string]bool{}
	for _, s := range h.signals {
		c.labels[s.label] = true
	}
	if i := slices.IndexFunc(h.signals, signal.isAnnotations); i >= 0 {
		c.keeper = &h.signals[i]
	} else if h.discontinuous {
		info.Warnf("the header says that there may be gaps, but no annotation channel says where: read as unbroken")
	}
	return c
}

// extend places the whole records that the file has gained.
func (c *clock) extend() error {
	size, err := c.file.Size()
	if err != nil {
		return err
	}
	data := size - c.header.size
	records := data / c.header.recordSize
	if records < c.records {
		return recording.ErrShrunk
	}
	if c.spare = data % c.header.recordSize; records == c.records {
		return nil
	}
	if c.records == 0 {
		if err := c.readOrigin(); err != nil {
			return err
		}
	}
	if err := c.readAnnotations(c.records, records); err != nil {
		return err
	}
	gaps, err := c.mayHaveGaps(records - 1)
	if err == nil && !gaps {
		err = c.advance(records - c.records)
	}
	for err == nil && c.records < records {
		err = c.placeNext()
	}
	for g := range c.lines {
		c.info.Groups[g].Spans = c.lines[g].Spans
	}
	return err
}

func (c *clock) readOrigin() error {
	onset, ok, err := c.onset(0)
	if ok {
		c.origin, c.previous = onset, onset-c.header.duration
		if !c.info.Start.IsZero() {
			c.info.Start = c.info.Start.Add(time.Duration(math.Round(onset * 1e9)))
		}
	}
	return err
}

// mayHaveGaps trusts a header that says "continuous" only if the last record's onset bears it out.
func (c *clock) mayHaveGaps(last int64) (bool, error) {
	if c.keeper == nil || c.header.discontinuous {
		return c.keeper != nil, nil
	}
	onset, ok, err := c.onset(last)
	length := float64(last) * c.header.duration
	// The duration has eight characters, so its rounding adds up over the records.
	if ok && onset-c.origin-length > c.header.duration/2+length*1e-5 {
		c.header.discontinuous = true
		c.info.Warnf("the header says that there are no gaps, but the records' onsets show some: going by the onsets")
	}
	return c.header.discontinuous, err
}

func (c *clock) placeNext() error {
	onset, ok, err := c.onset(c.records)
	if err != nil {
		return err
	}
	if !ok {
		c.warnOnce("record %d, and maybe others, has no onset: taken to follow the one before")
		return c.advance(1)
	}
	overlaps := onset-c.previous < c.header.duration/2
	if overlaps {
		c.warnOnce("record %d, and maybe others, starts before the one before it ends: placed after it, so later times may be late")
	}
	for g := range c.lines {
		if overlaps {
			c.lines[g].Break()
		}
		if err := c.lines[g].Seek((onset - c.origin) * c.info.Groups[g].Rate); err != nil {
			return err
		}
	}
	c.previous = onset - c.header.duration
	return c.advance(1)
}

func (c *clock) advance(records int64) error {
	for g, t := range c.tracks {
		if err := c.lines[g].Append(records * t.perRecord); err != nil {
			return err
		}
	}
	c.records += records
	c.previous += float64(records) * c.header.duration
	return nil
}

// onset returns the seconds from the header's start time to a record.
func (c *clock) onset(record int64) (seconds float64, ok bool, err error) {
	if c.keeper == nil {
		return 0, false, nil
	}
	const longest = 64
	h := c.header
	b, err := c.buffer.Read(c.file, h.size+record*h.recordSize+c.keeper.offset, int(min(c.keeper.perRecord*int64(h.dtype.Size), longest)))
	end := bytes.IndexAny(b, "\x14\x15")
	if err != nil || end < 0 {
		return 0, false, err
	}
	seconds, ok = recording.Number(string(b[:end]))
	return seconds, ok && math.Abs(seconds) < 4e9, nil
}

func (c *clock) warnOnce(format string) {
	if !c.warned[format] {
		c.warned[format] = true
		c.info.Warnf(format, c.records+1)
	}
}

func (c *clock) warnOfSize() {
	switch stated := c.header.records; {
	case stated < 0:
		c.info.Warnf("the header gives no number of records, as when a recording is not closed: read the %d whole ones in the file", c.records)
	case stated != c.records:
		c.info.Warnf("the header says %d records, but the file holds %d whole ones: going by the file", stated, c.records)
	case c.spare != 0:
		c.info.Warnf("the last %d bytes are less than a record, and are left out", c.spare)
	}
}
