package wfdb

import (
	"errors"
	"fmt"
	"math"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// segment is an ordinary record: all of the recording, or one part of it.
type segment struct {
	header  *header
	files   []*signalFile
	columns map[int]column // by the recording's signal number
	stored  int64          // frames in earlier segments
	frames  int64
}

// column is where a signal lies in a file's frames.
type column struct {
	file   *signalFile
	signal *signal
	at     int
}

// newSegment finds a header's signal files. Signal i of the header is signal numbers[i] of the recording, or none if negative.
func newSegment(h *header, numbers []int) (*segment, error) {
	seg := &segment{header: h, columns: map[int]column{}}
	byName := map[string]*signalFile{}
	for i := range h.signals {
		s := &h.signals[i]
		if s.format == formatNull || s.file == "~" {
			continue
		}
		f := byName[s.file]
		if f == nil {
			var err error
			if f, err = newSignalFile(h, s); err != nil {
				return nil, err
			}
			byName[s.file], seg.files = f, append(seg.files, f)
		}
		if s.format != f.format {
			return nil, fmt.Errorf("gives %s both format %d and %d: correct the header", recording.Quote(s.file), f.format, s.format)
		}
		if numbers[i] >= 0 {
			seg.columns[numbers[i]] = column{f, s, f.width}
		}
		f.signals = append(f.signals, s)
		if f.width += s.perFrame; f.width > maxFrame {
			return nil, fmt.Errorf("claims more than %d samples in a frame, which is the limit: correct the header", maxFrame)
		}
	}
	return seg, nil
}

func newSignalFile(h *header, s *signal) (*signalFile, error) {
	p, ok := packings[s.format]
	if bits, compressed := flacBits[s.format]; compressed {
		p = packing{invalid: -1 << (bits - 1)}
	} else if !ok {
		return nil, fmt.Errorf("stores %s in format %d, which is not read: convert it to format 16 with WFDB's xform", recording.Quote(s.file), s.format)
	}
	path, err := recording.Named(h.path, s.file)
	return &signalFile{path: path, format: s.format, packing: p, offset: s.offset}, err
}

// measure sets the length to the longest file's, or to limit if that is positive and less.
// It returns the frames that the shortest and the longest file hold.
func (seg *segment) measure(limit int64) (shortest, longest int64, err error) {
	if limit <= 0 {
		limit = math.MaxInt64
	}
	for i, f := range seg.files {
		held, err := f.heldFrames()
		if err != nil {
			return 0, 0, err
		}
		if i == 0 || held < shortest {
			shortest = held
		}
		longest, f.frames = max(longest, held), min(held, limit)
	}
	seg.frames = min(longest, limit)
	return shortest, longest, nil
}

func (seg *segment) close() error {
	var errs []error
	for _, f := range seg.files {
		errs = append(errs, f.close())
	}
	return errors.Join(errs...)
}

// read fills dst with signals that all have perFrame samples a frame. What is not stored is NaN.
func (seg *segment) read(signals []int, perFrame, first int64, dst [][]float64) error {
	// Signals of one file and skew are unpacked together.
	type source struct {
		file *signalFile
		skew int64
	}
	shared := map[source][]int{}
	for i, number := range signals {
		if c, ok := seg.columns[number]; ok {
			key := source{c.file, c.signal.skew}
			shared[key] = append(shared[key], i)
		} else {
			fillMissing(dst[i])
		}
	}
	for src, members := range shared {
		from := first + src.skew*perFrame
		stop := min(from+int64(len(dst[0])), src.file.frames*perFrame)
		at := from
		for at < stop {
			values, err := src.file.read(at/perFrame, (stop+perFrame-1)/perFrame)
			if err != nil {
				return err
			}
			n := min(int64(len(values)/src.file.width)*perFrame-at%perFrame, stop-at)
			for _, i := range members {
				seg.columns[signals[i]].scale(dst[i][at-from:][:n], values, int(at%perFrame))
			}
			at += n
		}
		for _, i := range members {
			fillMissing(dst[i][at-from:])
		}
	}
	return nil
}

// scale converts the column's stored values, from the given sample of the first frame on.
func (c column) scale(dst []float64, frames []int32, within int) {
	baseline, step, invalid := c.signal.baseline, 1/c.signal.gain, c.file.packing.invalid
	frame, width, perFrame := c.at, c.file.width, c.signal.perFrame
	for i := range dst {
		v := frames[frame+within]
		dst[i] = (float64(v) - baseline) * step
		if int64(v) == invalid {
			dst[i] = math.NaN()
		}
		if within++; within == perFrame {
			within, frame = 0, frame+width
		}
	}
}

func fillMissing(dst []float64) {
	for i := range dst {
		dst[i] = math.NaN()
	}
}
