// Package wfdb reads PhysioNet's WFDB records, of one segment or many.
package wfdb

import (
	"sort"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// record keeps the files of only one segment open, since there may be thousands.
type record struct {
	info     *recording.Info
	segments []*segment
	current  *segment
	next     int64 // the number of the next frame, gaps included
	tracks   []*track
}

// Open fills r from the header at path.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	h, err := readHeader(path)
	if err != nil {
		return err
	}
	r.Meta.Format, r.Meta.Start = "WFDB", h.start
	rec := &record{info: &r.Meta}
	r.Own(rec)
	if len(h.segments) > 0 {
		return rec.openSegments(r, h)
	}
	seg, err := newSegment(h, inOrder(len(h.signals)))
	if err != nil {
		return err
	}
	rec.segments = []*segment{seg}
	rec.addGroups(r, h.rate, h.signals)
	if opts.Growing {
		r.Extend = rec.extend
		return rec.extend()
	}
	if err := rec.measure(seg, h.frames); err != nil {
		return err
	}
	return rec.append(seg.frames)
}

func inOrder(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

// addGroups makes one group for each number of samples per frame.
func (rec *record) addGroups(r *recording.Reader, rate float64, signals []signal) {
	groupOf := map[int]int{}
	for i, s := range signals {
		g, ok := groupOf[s.perFrame]
		if !ok {
			g, groupOf[s.perFrame] = len(rec.tracks), len(rec.tracks)
			rec.tracks = append(rec.tracks, &track{record: rec, perFrame: int64(s.perFrame)})
			r.Add(recording.Group{Rate: rate * float64(s.perFrame)}, rec.tracks[g])
		}
		rec.tracks[g].signals = append(rec.tracks[g].signals, i)
		group := &r.Meta.Groups[g]
		group.Channels = append(group.Channels, recording.Channel{Name: s.name, Unit: s.unit, Index: i, Aux: recording.IsTrigger(s.name)})
	}
}

// measure sets a segment's length. As in WFDB's own tools, a stated length may end it before its files do.
func (rec *record) measure(seg *segment, stated int64) error {
	shortest, longest, err := seg.measure(stated)
	const padding = 1024 // frames: writers round files up to whole blocks
	switch {
	case err != nil || len(rec.info.Warnings) > 10:
	case shortest < stated:
		rec.info.Warnf("%s says %d samples, but a signal file holds %d: going by the file", seg.header.name(), stated, shortest)
	case stated > 0 && longest > stated+padding:
		rec.info.Warnf("%s says %d samples, so the other %d in the signal file are left out: remove the length from the header to read all", seg.header.name(), stated, longest-stated)
	}
	return err
}

// extend goes as far as every signal has been written.
func (rec *record) extend() error {
	seg := rec.segments[0]
	whole, _, err := seg.measure(0)
	if err != nil {
		return err
	}
	var skew int64
	for _, s := range seg.header.signals {
		skew = max(skew, s.skew)
	}
	if whole = max(whole-skew, 0); whole < rec.next {
		return recording.ErrShrunk
	}
	return rec.append(whole - rec.next)
}

// append adds frames to the time line of every group.
func (rec *record) append(frames int64) error {
	for g, t := range rec.tracks {
		if err := t.line.Seek(float64(rec.next) * float64(t.perFrame)); err != nil {
			return err
		}
		if err := t.line.Append(min(frames, recording.MaxSamples/t.perFrame+1) * t.perFrame); err != nil {
			return err
		}
		rec.info.Groups[g].Spans = t.line.Spans
	}
	rec.next += frames
	return nil
}

// Close closes the open segment.
func (rec *record) Close() error { return rec.use(nil) }

func (rec *record) use(seg *segment) error {
	previous := rec.current
	rec.current = seg
	if previous == nil || previous == seg {
		return nil
	}
	return recording.Unreadable(previous.close())
}

type track struct {
	record   *record
	perFrame int64
	signals  []int
	line     recording.Timeline
}

// Read implements recording.Track.
func (t *track) Read(channels []int, stored int64, dst [][]float64) error {
	signals, parts := make([]int, len(channels)), make([][]float64, len(dst))
	for i, c := range channels {
		signals[i] = t.signals[c]
	}
	segments := t.record.segments
	next := sort.Search(len(segments), func(i int) bool { return (segments[i].stored+segments[i].frames)*t.perFrame > stored })
	for done, total := int64(0), int64(len(dst[0])); done < total; next++ {
		seg := segments[next]
		first := stored + done - seg.stored*t.perFrame
		n := min(total-done, seg.frames*t.perFrame-first)
		for i := range dst {
			parts[i] = dst[i][done : done+n]
		}
		if err := t.record.use(seg); err != nil {
			return err
		}
		if err := seg.read(signals, t.perFrame, first, parts); err != nil {
			return err
		}
		done += n
	}
	return nil
}
