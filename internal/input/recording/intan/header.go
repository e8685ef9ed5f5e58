package intan

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"unicode/utf16"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const (
	rhdMagic = "\x02\x27\x91\xc6"
	rhsMagic = "\xac\x27\x91\xd6" // of the controller that also stimulates
)

// Matches reports whether a file's first bytes are those of RHD or RHS.
func Matches(head []byte) bool {
	return bytes.HasPrefix(head, []byte(rhdMagic)) || bytes.HasPrefix(head, []byte(rhsMagic))
}

// kind is a type of signal, in the order of a data block.
type kind int

const (
	amplifier kind = iota
	dcAmplifier
	stimulus
	auxiliary
	supply
	temperature
	analogIn
	analogOut
	digitalIn
	digitalOut
	kinds
)

// The kinds, as each header numbers them.
var (
	rhdKinds = map[int]kind{0: amplifier, 1: auxiliary, 2: supply, 3: analogIn, 4: digitalIn, 5: digitalOut}
	rhsKinds = map[int]kind{0: amplifier, 3: analogIn, 4: analogOut, 5: digitalIn, 6: digitalOut}
)

type channel struct {
	native, custom string
	bit            int // of a digital line, in the word that all share
}

type header struct {
	rate      float64
	block     int64 // samples of an amplifier in a data block
	boardMode int
	rhs       bool
	step      float64 // amperes for one count of a stimulus
	channels  [kinds][]channel
	size      int64
}

// cursor reads fields in turn. After an error, it gives zeros.
type cursor struct {
	window *frames.Window
	offset int64
	err    error
}

func (c *cursor) bytes(n int) []byte {
	if c.err == nil {
		var b []byte
		b, c.err = c.window.At(c.offset, n)
		c.offset += int64(n)
		if c.err == nil {
			return b
		}
	}
	return make([]byte, n)
}

func (c *cursor) short() int { return int(int16(binary.LittleEndian.Uint16(c.bytes(2)))) }

func (c *cursor) float() float64 {
	return float64(math.Float32frombits(binary.LittleEndian.Uint32(c.bytes(4))))
}

// text reads a string as Qt writes it: its length in bytes, and UTF-16.
func (c *cursor) text() string {
	n := int64(binary.LittleEndian.Uint32(c.bytes(4)))
	if n == math.MaxUint32 {
		return ""
	}
	if c.offset+n > min(c.window.Size, recording.MaxHeaderBytes) {
		c.err = cmp.Or(c.err, errors.New("is damaged or cut short: a name in its header runs past the end; copy it again"))
		return ""
	}
	b, units := c.bytes(int(n)), make([]uint16, n/2)
	for i := range units {
		units[i] = binary.LittleEndian.Uint16(b[2*i:])
	}
	return string(utf16.Decode(units))
}

func readHeader(w *frames.Window) (*header, error) {
	c := &cursor{window: w}
	magic := string(c.bytes(4))
	if !Matches([]byte(magic)) {
		return nil, cmp.Or(c.err, errors.New("is not an RHD or RHS file: check what wrote it"))
	}
	version := 100*c.short() + c.short()
	h := &header{block: 60, rate: c.float(), rhs: magic == rhsMagic}
	if h.rhs {
		h.readRHS(c)
	} else {
		h.readRHD(c, version)
	}
	h.size = c.offset
	return h, cmp.Or(c.err, recording.CheckRate(h.rate), recording.CheckChannelCount(h.count()))
}

func (h *header) readRHS(c *cursor) {
	c.bytes(48) // filter, impedance and recovery settings
	h.block, h.step = 128, c.float()
	if !(frames.Scale{Gain: h.step}).Usable() {
		h.step = 0
	}
	c.bytes(8) // the recovery's limit and target
	for range 3 {
		c.text() // notes
	}
	savesDC := c.short() != 0
	h.boardMode = c.short()
	c.text() // the reference's name
	h.readGroups(c)
	for _, ch := range h.channels[amplifier] {
		name := cmp.Or(ch.custom, ch.native)
		h.channels[stimulus] = append(h.channels[stimulus], channel{native: ch.native, custom: name + "_STIM"})
		if savesDC {
			h.channels[dcAmplifier] = append(h.channels[dcAmplifier], channel{native: ch.native, custom: name + "_DC"})
		}
	}
}

func (h *header) readRHD(c *cursor, version int) {
	c.bytes(36) // filter and impedance settings
	for range 3 {
		c.text() // notes
	}
	if version >= 101 {
		for i := range min(c.short(), recording.MaxChannels) {
			h.channels[temperature] = append(h.channels[temperature], channel{native: fmt.Sprint("temperature_", i)})
		}
	}
	if version >= 103 {
		h.boardMode = c.short()
	}
	if version >= 200 {
		h.block = 128
		c.text() // the reference's name
	}
	h.readGroups(c)
}

func (h *header) readGroups(c *cursor) {
	for groups := c.short(); groups > 0 && c.err == nil; groups-- {
		h.readGroup(c)
	}
}

func (h *header) readGroup(c *cursor) {
	c.text() // name
	c.text() // prefix
	enabled, count := c.short() != 0, c.short()
	c.short() // how many of them are amplifiers
	for ; enabled && count > 0 && c.err == nil; count-- {
		ch := channel{native: c.text(), custom: c.text(), bit: c.short() & 15}
		c.short() // custom order
		number, on := c.short(), c.short() != 0
		c.bytes(20) // chip, spike scope and impedance
		k, known := rhdKinds[number]
		if h.rhs {
			c.short() // the stream of commands
			k, known = rhsKinds[number]
		}
		if on && !known {
			c.err = cmp.Or(c.err, fmt.Errorf("is damaged: the channel %s is of no known type; copy it again", recording.Quote(ch.native)))
		} else if on {
			h.channels[k] = append(h.channels[k], ch)
		}
	}
}

func (h *header) count() (n int) {
	for _, list := range h.channels {
		n += len(list)
	}
	return n
}

// calibration follows Intan's note on the file formats.
func (h *header) calibration(k kind) (frames.Scale, string) {
	centred := func(gain float64) frames.Scale { return frames.Scale{Gain: gain, Offset: -32768 * gain} }
	switch {
	case k == amplifier:
		return centred(0.195), "uV"
	case k == dcAmplifier: // this amplifier inverts
		return frames.Scale{Gain: -19.23, Offset: 512 * 19.23}, "mV"
	case k == stimulus:
		return frames.Unscaled, "A"
	case k == analogOut, k == analogIn && (h.rhs || h.boardMode == 13):
		return centred(312.5e-6), "V"
	case k == auxiliary:
		return frames.Scale{Gain: 37.4e-6}, "V"
	case k == supply:
		return frames.Scale{Gain: 74.8e-6}, "V"
	case k == temperature:
		return frames.Scale{Gain: 0.01}, "°C"
	case k == analogIn && h.boardMode == 0:
		return frames.Scale{Gain: 50.354e-6}, "V"
	case k == analogIn && h.boardMode == 1:
		return centred(152.59e-6), "V"
	}
	return frames.Unscaled, ""
}

// describe returns the channels of a kind, numbered after those of the kinds before.
func (h *header) describe(k kind) (described []recording.Channel, scales []frames.Scale) {
	first := 0
	for _, list := range h.channels[:k] {
		first += len(list)
	}
	scale, unit := h.calibration(k)
	for i, c := range h.channels[k] {
		name := cmp.Or(c.custom, c.native)
		aux := k != amplifier && k != analogIn || recording.IsTrigger(name)
		described, scales = append(described, recording.Channel{Name: name, Unit: unit, Index: first + i, Aux: aux}), append(scales, scale)
	}
	return described, scales
}
