package wfdb

import (
	"errors"
	"fmt"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Limits on all segments together.
const (
	maxSegmentSignals = 1 << 19
	maxSegmentBytes   = 128 << 20
)

// openSegments reads a multi-segment record. Its signals are those of the first segment, which
// may be an empty layout; then the others hold any of those signals, by name. A segment named ~ is a gap.
func (rec *record) openSegments(r *recording.Reader, master *header) error {
	var layout []signal
	var stored int64
	var signals, size int
	byName := master.segments[0].frames == 0
	for _, line := range master.segments {
		end := rec.next + line.frames
		if end > recording.MaxSamples {
			return fmt.Errorf("runs past the limit of %d samples: correct the header", int64(recording.MaxSamples))
		}
		if line.name != "~" {
			h, err := segmentHeader(master, line.name)
			if err != nil {
				return err
			}
			if signals, size = signals+len(h.signals), size+h.size; signals > maxSegmentSignals || size > maxSegmentBytes {
				return fmt.Errorf("has segments with over %d signals or %d MiB of headers in all, which is the limit: pass fewer at a time", maxSegmentSignals, maxSegmentBytes>>20)
			}
			if layout == nil {
				layout = h.signals
				rec.addGroups(r, master.rate, layout)
			}
			if line.frames > 0 {
				seg, err := rec.addSegment(h, line.frames, layout, byName)
				if err != nil {
					return recording.Needs(h.name(), err)
				}
				seg.stored, stored = stored, stored+seg.frames
			}
		}
		rec.next = end
	}
	return nil
}

func segmentHeader(master *header, name string) (*header, error) {
	path, err := recording.Named(master.path, name+".hea")
	if err != nil {
		return nil, err
	}
	h, err := readHeader(path)
	switch {
	case err != nil:
	case len(h.segments) > 0:
		err = errors.New("has segments of its own: list them in the main header instead")
	case h.rate != master.rate:
		err = fmt.Errorf("is sampled at %g Hz, not %g Hz: pass it on its own", h.rate, master.rate)
	default:
		return h, nil
	}
	return nil, recording.Needs(name+".hea", err)
}

func (rec *record) addSegment(h *header, frames int64, layout []signal, byName bool) (*segment, error) {
	numbers := inOrder(len(h.signals))
	if byName {
		numbers = matchNames(h.signals, layout)
	} else if len(h.signals) != len(layout) {
		return nil, fmt.Errorf("has %d signals where the first segment has %d: add a layout segment", len(h.signals), len(layout))
	}
	for i, number := range numbers {
		if number < 0 {
			continue
		}
		if err := h.signals[i].conform(layout[number]); err != nil {
			return nil, err
		}
	}
	seg, err := newSegment(h, numbers)
	if err != nil {
		return nil, err
	}
	if err := rec.measure(seg, frames); err != nil {
		return nil, err
	}
	rec.segments = append(rec.segments, seg)
	return seg, rec.append(seg.frames)
}

// matchNames returns each signal's place in the layout, or -1. Namesakes are paired in order.
func matchNames(signals, layout []signal) []int {
	places := map[string][]int{}
	for i, s := range layout {
		places[s.name] = append(places[s.name], i)
	}
	numbers := make([]int, len(signals))
	for i, s := range signals {
		numbers[i] = -1
		if free := places[s.name]; len(free) > 0 {
			numbers[i], places[s.name] = free[0], free[1:]
		}
	}
	return numbers
}

// conform converts a segment's signal to the unit that it has in the whole record.
func (s *signal) conform(whole signal) error {
	if s.perFrame != whole.perFrame {
		return fmt.Errorf("changes the rate of %s: pass the segment on its own", recording.Quote(s.name))
	}
	if from, to := recording.Volts(s.unit), recording.Volts(whole.unit); from != 0 && to != 0 {
		s.gain *= to / from
	}
	return nil
}
