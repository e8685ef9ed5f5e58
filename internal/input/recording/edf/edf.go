// Package edf reads EDF, EDF+ and their 24-bit kin, BDF and BDF+.
package edf

import (
	"fmt"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// Open fills r from the file at path.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	f, err := r.Open(path)
	if err != nil {
		return err
	}
	h, err := readHeader(f)
	if err != nil {
		return err
	}
	r.Meta.Format, r.Meta.Start = h.format, h.start
	if h.statedSize != h.size {
		r.Meta.Warnf("the header gives its size as %d bytes, but its %d signals take %d: going by the signals", h.statedSize, len(h.signals), h.size)
	}
	tracks, err := addGroups(r, f, h)
	if err != nil {
		return err
	}
	c := newClock(&r.Meta, f, h, tracks)
	r.Extend = c.extend
	if err := c.extend(); err != nil {
		return err
	}
	if !opts.Growing {
		c.warnOfSize()
	}
	return nil
}

// addGroups makes one group for each number of samples per record.
func addGroups(r *recording.Reader, f recording.File, h *header) ([]*track, error) {
	var tracks []*track
	groupOf := map[int64]int{}
	for _, i := range usableSignals(&r.Meta, h) {
		s := h.signals[i]
		g, ok := groupOf[s.perRecord]
		if !ok {
			if h.duration == 0 {
				return nil, fmt.Errorf("%w at a regular rate: its records last 0 s, as in a file of annotations", recording.ErrNoSignals)
			}
			g, groupOf[s.perRecord] = len(tracks), len(tracks)
			tracks = append(tracks, &track{file: f, header: h, perRecord: s.perRecord})
			r.Add(recording.Group{Rate: float64(s.perRecord) / h.duration}, tracks[g])
		}
		if !s.calibrated {
			s.unit = ""
		}
		tracks[g].signals = append(tracks[g].signals, s)
		group := &r.Meta.Groups[g]
		group.Channels = append(group.Channels, recording.Channel{Name: s.label, Unit: s.unit, Index: i, Aux: recording.IsTrigger(s.label)})
	}
	if len(tracks) == 0 {
		return nil, fmt.Errorf("%w, only annotations: pass the recording that they describe", recording.ErrNoSignals)
	}
	return tracks, nil
}

// usableSignals leaves out annotations and dummies. If no signal is calibrated, none is a dummy.
func usableSignals(info *recording.Info, h *header) []int {
	var calibrated, stored []int
	var dummies []string
	for i, s := range h.signals {
		if s.isAnnotations() {
			continue
		}
		if s.perRecord > 0 {
			stored = append(stored, i)
		}
		if s.perRecord > 0 && s.calibrated {
			calibrated = append(calibrated, i)
		} else {
			dummies = append(dummies, s.label)
		}
	}
	if len(calibrated) == 0 {
		info.Warnf("no channel has a calibration, so values are the stored counts")
		return stored
	}
	if len(dummies) > 0 {
		info.Warnf("skipped for want of a calibration or samples: %s", recording.List(dummies, 10))
	}
	return calibrated
}

type track struct {
	file      recording.File
	header    *header
	perRecord int64
	signals   []signal
	buffer    frames.Buffer
}

// Read implements recording.Track.
func (t *track) Read(channels []int, stored int64, dst [][]float64) error {
	// A system call costs about as much as copying this many bytes.
	const callBytes = 4 << 10
	if size := t.header.recordSize; size <= frames.BlockBytes && size <= callBytes*int64(len(channels)) {
		return t.readRecords(channels, stored, dst)
	}
	for i, c := range channels {
		if err := t.readSignal(t.signals[c], stored, dst[i]); err != nil {
			return err
		}
	}
	return nil
}

// readRecords reads whole records, several at a time.
func (t *track) readRecords(channels []int, stored int64, dst [][]float64) error {
	h, total := t.header, int64(len(dst[0]))
	end := (stored+total-1)/t.perRecord + 1
	for done := int64(0); done < total; {
		record := (stored + done) / t.perRecord
		count := min(end-record, frames.BlockBytes/h.recordSize)
		block, err := t.buffer.Read(t.file, h.size+record*h.recordSize, int(count*h.recordSize))
		if err != nil {
			return err
		}
		for ; len(block) > 0; block = block[h.recordSize:] {
			skip := (stored + done) % t.perRecord
			n := min(t.perRecord-skip, total-done)
			for i, c := range channels {
				s := &t.signals[c]
				h.dtype.Decode(dst[i][done:done+n], block[s.offset+skip*int64(h.dtype.Size):], h.dtype.Size, s.scale)
			}
			done += n
		}
	}
	return nil
}

// readSignal reads only one signal's part of each record.
func (t *track) readSignal(s signal, stored int64, dst []float64) error {
	h, size := t.header, int64(t.header.dtype.Size)
	for len(dst) > 0 {
		record, skip := stored/t.perRecord, stored%t.perRecord
		n := min(t.perRecord-skip, int64(len(dst)), frames.BlockBytes/size)
		block, err := t.buffer.Read(t.file, h.size+record*h.recordSize+s.offset+skip*size, int(n*size))
		if err != nil {
			return err
		}
		h.dtype.Decode(dst[:n], block, int(size), s.scale)
		dst, stored = dst[n:], stored+n
	}
	return nil
}
