package blackrock

import (
	"encoding/binary"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// openBare reads version 2.1: the electrodes' numbers, and then frames. Scales and the date are in the NEV file.
func openBare(r *recording.Reader, path string, w *frames.Window) error {
	var h struct {
		_                [8 + 16]byte
		Period, Channels uint32
	}
	if err := w.Decode(0, binary.LittleEndian, &h); err != nil {
		return err
	}
	if err := recording.CheckChannelCount(int(h.Channels)); err != nil {
		return err
	}
	electrodes := make([]uint32, h.Channels)
	if err := w.Decode(int64(binary.Size(h)), binary.LittleEndian, electrodes); err != nil {
		return err
	}
	m := frames.Interleaved(w.File, frames.Int16, int64(binary.Size(h)+binary.Size(electrodes)), len(electrodes))
	m.Trailer = m.SampleStride // neo leaves out the last frame, and users' other results come from neo
	nanovolts, start := readNEV(path)
	group := recording.Group{Rate: clockRate / float64(h.Period)}
	for i, id := range electrodes {
		channel, scale := recording.Channel{Name: electrodeName(id), Index: i}, frames.Unscaled
		if step := nanovolts[id]; step > 0 {
			channel.Unit, scale.Gain = "uV", step/1000
		}
		group.Channels, m.Scales = append(group.Channels, channel), append(m.Scales, scale)
	}
	r.Meta.Start = start
	return m.AddUnbroken(r, group, -1, false)
}

// readNEV returns each electrode's step in nV, and the start. Without a readable NEV file, both are unknown.
func readNEV(path string) (nanovolts map[uint32]float64, start time.Time) {
	name, err := recording.Beside(path, ".nev")
	if err != nil {
		return nil, start
	}
	f, err := recording.OpenFile(name)
	if err != nil {
		return nil, start
	}
	defer f.Close()
	var h struct {
		_       [28]byte
		Origin  systemTime
		_       [32 + 256]byte
		Entries uint32
	}
	w, err := frames.NewWindow(f)
	if err != nil || w.Decode(0, binary.LittleEndian, &h) != nil {
		return nil, start
	}
	entries := make([]struct {
		Kind               [8]byte
		Electrode, _, Step uint16
		_                  [18]byte
	}, min(h.Entries, 4*recording.MaxChannels))
	if w.Decode(int64(binary.Size(h)), binary.LittleEndian, entries) != nil {
		return nil, start
	}
	const overflowed, analogStep = 21516, 152592.547 // the analogue inputs' step does not fit in 16 bits
	nanovolts = map[uint32]float64{}
	for _, e := range entries {
		if string(e.Kind[:]) != "NEUEVWAV" {
			continue
		}
		nanovolts[uint32(e.Electrode)] = float64(e.Step)
		if e.Step == overflowed {
			nanovolts[uint32(e.Electrode)] = analogStep
		}
	}
	return nanovolts, h.Origin.utc()
}
