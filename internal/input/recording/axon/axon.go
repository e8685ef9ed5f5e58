// Package axon reads the Axon Binary Format of pCLAMP, in versions 1 and 2. Sweeps are epochs, each at its own time.
package axon

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// Modes of acquisition. The others take sweeps of one length, each at a trigger.
const (
	variableLength = 1
	gapFree        = 3
	episodic       = 5
)

// Matches reports whether a file's first bytes are those of ABF, and not of text that starts alike.
func Matches(head []byte) bool {
	return (bytes.HasPrefix(head, []byte("ABF ")) || bytes.HasPrefix(head, []byte("ABF2"))) && bytes.IndexByte(head, 0) >= 0
}

// Open fills r from the file at path.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	f, err := r.Open(path)
	if err != nil {
		return err
	}
	w, err := frames.NewWindow(f)
	if err != nil {
		return err
	}
	var h *header
	switch magic, readErr := w.At(0, 4); {
	case readErr != nil:
		err = readErr
	case string(magic) == "ABF ":
		r.Meta.Format = "ABF 1"
		h, err = readVersion1(w)
	case string(magic) == "ABF2":
		r.Meta.Format = "ABF 2"
		h, err = readVersion2(w)
	default:
		err = errors.New("is not ABF 1 or 2: open it in Clampfit, and save it again")
	}
	if err != nil {
		return err
	}
	if h.offset < blockBytes || h.values < 0 {
		return errors.New("is damaged: its header does not say where the samples are; copy it again")
	}
	group, m := recording.Group{Rate: h.rate()}, frames.Interleaved(f, h.dtype(), h.offset, len(h.inputs))
	for i, in := range h.inputs {
		channel := recording.Channel{Name: in.name, Unit: recording.Unit(in.unit), Index: i, Aux: recording.IsTrigger(in.name)}
		scale := frames.Scale{Gain: h.step / in.gain, Offset: in.offset}
		if h.floats {
			scale = frames.Unscaled
		} else if !scale.Usable() {
			scale, channel.Unit = frames.Unscaled, ""
		}
		group.Channels, m.Scales = append(group.Channels, channel), append(m.Scales, scale)
	}
	held, _, err := m.Frames()
	if err != nil {
		return err
	}
	// Other sections follow the samples, so only the header can say where they end.
	claimed := h.values / int64(len(h.inputs))
	if held < claimed {
		frames.WarnOfSize(&r.Meta, claimed, held, 0)
	}
	r.Meta.Start = h.start
	group.Spans, err = h.sweeps(&r.Meta, w, min(held, claimed), opts.FirstEdition)
	r.Add(group, m)
	return err
}

// rate prefers a whole number of hertz, if the interval is as near to it as 32 bits allow.
func (h *header) rate() float64 {
	rate := 1e6 / (h.interval * float64(len(h.inputs)))
	if whole := math.Round(rate); math.Abs(whole-rate) <= rate*0x1p-23 {
		return whole
	}
	return rate
}

// sweeps places so many samples. A gap-free recording is divided only where it was paused, by gaps.
func (h *header) sweeps(info *recording.Info, w *frames.Window, samples int64, endToEnd bool) ([]recording.Span, error) {
	var line frames.Pacer
	channels, synch := int64(len(h.inputs)), h.synch
	listed := synch.offset > 0 && synch.count > 0 && synch.count <= (w.Size-synch.offset)/8
	length := h.sweepValues / channels
	switch {
	case !listed && h.mode == variableLength:
		return nil, errors.New("is cut short: the list of its sweeps' lengths, which follows the samples, is missing; copy it again")
	case !listed && h.mode == gapFree, length <= 0 && h.mode != gapFree && h.mode != variableLength:
		return recording.Unbroken(samples), nil
	}
	var origin, at float64 // in samples
	for i := int64(0); samples > 0; i++ {
		n := min(length, samples)
		switch {
		case listed && i < synch.count:
			entry, err := read(w, synch.offset+8*i, 8)
			if err != nil {
				return nil, err
			}
			start := float64(uint32(entry.long(0))) * cmp.Or(h.synchUnit, h.interval) * h.rate() / 1e6
			if i == 0 {
				origin = start
				if elapsed := start / h.rate(); !info.Start.IsZero() && math.Abs(elapsed) < 1e7 { // a trigger may come long after the file's start
					info.Start = info.Start.Add(time.Duration(elapsed * 1e9))
				}
			}
			if at = start - origin; h.mode == variableLength || h.mode == gapFree {
				n = min(max(entry.long(4)/channels, 0), samples)
			}
		case h.mode == variableLength || h.mode == gapFree: // more samples than the list tells of
			err := line.Append(samples)
			return line.Spans, err
		case i > 0 && h.mode == episodic: // without the list, as in a file that was cut off, the protocol has to tell
			at += max(float64(length), h.sweepInterval*h.rate())
		}
		var err error
		switch {
		case h.mode == gapFree:
			err = line.Add(at, n)
		case endToEnd:
			err = line.Sweep(float64(line.Next()), recording.Unbroken(n))
		default:
			err = line.Sweep(at, recording.Unbroken(n))
		}
		if err != nil {
			return nil, err
		}
		samples -= n
	}
	info.WarnOfEarlySweeps(line.Early)
	return line.Spans, nil
}
