// Package blackrock reads the NSx files of Blackrock and Ripple, in versions 2.1 to 3.0.
package blackrock

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const (
	format    = "Blackrock NSx"
	clockRate = 30000 // Hz, which a header's period divides

	bareMagic     = "NEURALSG" // 2.1
	packetMagic   = "NEURALCD" // 2.2 and 2.3
	longTimeMagic = "BRSMPGRP" // 3.0, whose stamps have 64 bits
)

// Matches reports whether a file's first bytes are those of NSx.
func Matches(head []byte) bool {
	return bytes.HasPrefix(head, []byte(bareMagic)) || bytes.HasPrefix(head, []byte(packetMagic)) || bytes.HasPrefix(head, []byte(longTimeMagic))
}

type header struct {
	Magic      [8]byte
	_          [2]byte
	Size       uint32
	_          [16 + 256]byte
	Period     uint32
	Resolution uint32 // of the stamps, in ticks a second
	Origin     systemTime
	Channels   uint32
}

type channelHeader struct {
	_                      [2]byte
	Electrode              uint16
	Label                  [16]byte
	_                      [2]byte
	MinDigital, MaxDigital int16
	MinAnalog, MaxAnalog   int16
	Unit                   [16]byte
	_                      [20]byte
}

type systemTime struct{ Year, Month, _, Day, Hour, Minute, Second, Millisecond uint16 }

func (s systemTime) utc() time.Time {
	text := fmt.Sprintf("%d %d %d %d:%d:%d.%03d", s.Year, s.Month, s.Day, s.Hour, s.Minute, s.Second, s.Millisecond)
	t, _ := time.Parse("2006 1 2 15:4:5", text) // a bad date is an unknown one
	return t
}

// Open fills r from the file at path.
func Open(r *recording.Reader, path string, _ recording.Options) error {
	f, err := r.Open(path)
	if err != nil {
		return err
	}
	w, err := frames.NewWindow(f)
	if err != nil {
		return err
	}
	r.Meta.Format = format
	switch magic, err := w.At(0, len(bareMagic)); {
	case err != nil:
		return err
	case !Matches(magic):
		return fmt.Errorf("is not an NSx file, since it starts with %s: check what wrote it", recording.Quote(string(magic)))
	case string(magic) == bareMagic:
		return openBare(r, path, w)
	}
	var h header
	if err := w.Decode(0, binary.LittleEndian, &h); err != nil {
		return err
	}
	if err := recording.CheckChannelCount(int(h.Channels)); err != nil {
		return err
	}
	listed := make([]channelHeader, h.Channels)
	if want := binary.Size(h) + binary.Size(listed); int(h.Size) < want || h.Resolution == 0 {
		return fmt.Errorf("is damaged: its header claims %d bytes for %d channels, and %d ticks a second; copy it again", h.Size, h.Channels, h.Resolution)
	}
	if err := w.Decode(int64(binary.Size(h)), binary.LittleEndian, listed); err != nil {
		return err
	}
	group, scales := recording.Group{Rate: clockRate / float64(h.Period)}, make([]frames.Scale, len(listed))
	if err := recording.CheckRate(group.Rate); err != nil {
		return err
	}
	for i, c := range listed {
		name, unit := cmp.Or(recording.Padded(c.Label[:]), electrodeName(uint32(c.Electrode))), recording.Unit(recording.Padded(c.Unit[:]))
		gain := (float64(c.MaxAnalog) - float64(c.MinAnalog)) / (float64(c.MaxDigital) - float64(c.MinDigital))
		scales[i] = frames.Scale{Gain: gain, Offset: float64(c.MinAnalog) - gain*float64(c.MinDigital)}
		if !scales[i].Usable() {
			scales[i], unit = frames.Unscaled, ""
		}
		group.Channels = append(group.Channels, recording.Channel{Name: name, Unit: unit, Index: i, Aux: recording.IsTrigger(name)})
	}
	records := frames.InterleavedRecords(f, frames.Int16, scales)
	group.Spans, err = h.readPackets(&r.Meta, w, records, group.Rate)
	r.Add(group, records)
	return err
}

// readPackets follows the packets: a byte of 1, a stamp, a count, and that many frames. A pause starts a new one.
func (h *header) readPackets(info *recording.Info, w *frames.Window, records *frames.Records, rate float64) ([]recording.Span, error) {
	le, head := binary.LittleEndian, int64(9)
	if string(h.Magic[:]) == longTimeMagic {
		head = 13
	}
	line := frames.Pacer{Jitter: rate / float64(h.Resolution) / 4} // stamps are rounded to ticks
	var origin uint64
	offset := int64(h.Size)
	for offset+head <= w.Size {
		b, err := w.At(offset, int(head))
		if err != nil {
			return nil, err
		}
		if b[0] != 1 {
			info.Warnf("the file is damaged at byte %d, where no packet starts: the rest is left out", offset)
			offset = w.Size
			break
		}
		stamp, claimed := uint64(le.Uint32(b[1:])), int64(le.Uint32(b[head-4:]))
		if head == 13 {
			stamp = le.Uint64(b[1:])
		}
		offset += head
		n, room := claimed, (w.Size-offset)/records.SampleStride
		if claimed > room || claimed == 0 && room > 0 && !packetFits(w, offset, head, records.SampleStride) {
			n = room // the count is written when the recording stops, so a crash leaves 0
			frames.WarnOfSize(info, records.Samples()+claimed, records.Samples()+n, 0)
		}
		if records.Samples() == 0 {
			origin = stamp
		}
		if err := cmp.Or(line.Add(float64(int64(stamp-origin))*rate/float64(h.Resolution), n), records.Append(offset, n)); err != nil {
			return nil, err
		}
		offset += n * records.SampleStride
		if n != claimed {
			offset = w.Size
		}
	}
	frames.WarnOfSize(info, -1, 0, max(w.Size-offset, 0))
	line.Doubts(info, rate)
	info.Start = h.Origin.utc()
	// Stamps of 30 kHz count from the header's time. Those of the precision time protocol have a clock of their own.
	if elapsed := float64(origin) / clockRate; !info.Start.IsZero() && h.Resolution == clockRate && elapsed < 1e7 {
		info.Start = info.Start.Add(time.Duration(elapsed * 1e9))
	}
	return line.Spans, nil
}

func packetFits(w *frames.Window, offset, head, frame int64) bool {
	b, err := w.At(offset, int(head))
	return err == nil && b[0] == 1 && int64(binary.LittleEndian.Uint32(b[head-4:]))*frame <= w.Size-offset-head
}

func electrodeName(id uint32) string {
	const frontEnd = 128
	if id > frontEnd {
		return fmt.Sprint("ainp", id-frontEnd)
	}
	return fmt.Sprint("chan", id)
}
