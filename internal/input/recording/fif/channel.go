package fif

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

type channel struct {
	name, unit string
	short      string // the name as cut to 15 characters, by which bad channels are listed
	kind       int32
	scale      frames.Scale
	epochScale frames.Scale // MNE leaves the range out of epochs
}

var units = map[int32]string{1: "m", 3: "s", 4: "A", 6: "mol", 7: "rad", 101: "Hz", 107: "V", 110: "S", 112: "T", 114: "°C", 117: "V/m²", 201: "T/m", 202: "Am", 210: "px"}

const kindMisc = 502

// MEG, EEG, BIO, MCG, EOG, EMG, ECG, breath, sEEG, DBS, ECoG, fNIRS, temperature, skin conductance and eye tracking.
var signalKinds = []int32{1, 2, 102, 201, 202, 302, 402, 602, 802, 803, 902, 1100, 1200, 1300, 1400}

func parseChannel(b []byte) (channel, error) {
	var stored struct {
		_, _, Kind         int32
		Range, Calibration float32
		_                  [4 + 48]byte // the coil, and its position
		Unit, _            int32
		Name               [16]byte
	}
	if _, err := binary.Decode(b, binary.BigEndian, &stored); err != nil {
		return channel{}, errors.New("is damaged: a channel's description is too short; copy it again")
	}
	name := recording.Padded(stored.Name[:])
	c := channel{name, units[stored.Unit], name, stored.Kind, frames.Scale{Gain: float64(stored.Range) * float64(stored.Calibration)}, frames.Scale{Gain: float64(stored.Calibration)}}
	if !c.scale.Usable() {
		c.scale, c.epochScale, c.unit = frames.Unscaled, frames.Unscaled, ""
	}
	return c, nil
}

// describe takes "misc" channels for signal only if nothing else is, as when MNE was told no types.
func (p *part) describe(info *recording.Info) (described []recording.Channel) {
	typed := slices.ContainsFunc(p.channels, func(c channel) bool { return slices.Contains(signalKinds, c.kind) })
	marked := map[string]bool{}
	for _, name := range p.bads {
		marked[name] = true
	}
	var bad []string
	for i, c := range p.channels {
		signal := slices.Contains(signalKinds, c.kind) || !typed && c.kind == kindMisc && !recording.IsTrigger(c.name)
		if signal && (marked[c.name] || marked[c.short]) {
			signal, bad = false, append(bad, c.name)
		}
		described = append(described, recording.Channel{Name: c.name, Unit: c.unit, Index: i, Aux: !signal})
	}
	if len(bad) > 0 {
		info.Warnf("marked as bad, and so coded only if --channels names them: %s", recording.List(bad, 5))
	}
	return described
}
