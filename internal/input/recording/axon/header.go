package axon

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const blockBytes = 512

// header is what both versions say. Lengths count the values of all channels together.
type header struct {
	mode           int64
	floats         bool
	interval       float64 // µs from a value to the next, of any channel
	offset, values int64   // of the data
	sweepValues    int64
	sweepInterval  float64 // seconds from start to start, by the protocol; 0 for as soon as possible
	synch          section // each sweep's start and length
	synchUnit      float64 // µs, or 0 for the interval
	step           float64 // volts at the converter for one count
	inputs         []input
	start          time.Time
}

type section struct{ offset, size, count int64 }

type input struct {
	name, unit string
	gain       float64 // volts at the converter for one unit
	offset     float64
}

// fields reads little-endian numbers at the positions that Axon's headers give them.
type fields []byte

func (f fields) short(at int) int64 { return int64(int16(binary.LittleEndian.Uint16(f[at:]))) }
func (f fields) long(at int) int64  { return int64(int32(binary.LittleEndian.Uint32(f[at:]))) }
func (f fields) float(at int) float64 {
	return float64(math.Float32frombits(binary.LittleEndian.Uint32(f[at:])))
}

func read(w *frames.Window, offset int64, n int) (fields, error) {
	b, err := w.At(offset, n)
	return bytes.Clone(b), err
}

// readVersion1 reads one block of fixed fields, which grew from 2 to 6 KiB in version 1.6.
func readVersion1(w *frames.Window) (*header, error) {
	const short, extended, inputs = 2048, 6144, 16
	f, err := read(w, 0, short)
	if err != nil {
		return nil, err
	}
	h := &header{
		mode: f.short(8), values: f.long(10), floats: f.short(100) == 1, offset: f.long(40) * blockBytes,
		synch: section{f.long(92) * blockBytes, 8, f.long(96)}, interval: f.float(122), synchUnit: f.float(130),
		sweepValues: f.long(138), sweepInterval: f.float(178), step: f.float(244) / float64(f.long(252)),
		start: startTime(f.long(20), 1000*f.long(24)+f.short(366)),
	}
	if h.offset >= extended && f.float(4) > 1.59 {
		if f, err = read(w, 0, extended); err != nil {
			return nil, err
		}
	}
	h.offset += f.short(14) * int64(h.dtype().Size)
	if second := f.float(126); h.mode == episodic && second != 0 && second != h.interval {
		return nil, errors.New("changes its rate within each sweep (a split clock), which is not read: save it at one rate in Clampfit")
	}
	if f.short(38) != 0 {
		return nil, errors.New("stores numbers in Microsoft Binary Format, which is not read: save it again in Clampfit")
	}
	count := int(f.short(120))
	if count < 1 || count > inputs {
		return nil, fmt.Errorf("is damaged: it claims %d channels, and ABF has 1 to %d; copy it again", count, inputs)
	}
	for i := range count {
		c := int(f.short(410 + 2*i))
		if c < 0 || c >= inputs || count > 1 && f.short(410) == f.short(412) { // some exporters fill in no sequence
			c = i
		}
		in := input{
			name: recording.Padded(f[442+10*c:][:10]), unit: recording.Padded(f[602+8*c:][:8]),
			gain: f.float(730+4*c) * f.float(922+4*c) * f.float(1050+4*c), offset: f.float(986+4*c) - f.float(1114+4*c),
		}
		switch { // the gain that the amplifier telegraphed
		case len(f) == extended && f.short(4512+2*c) == 1:
			in.gain *= f.float(4576 + 4*c)
		case len(f) == short && f.short(262) != 0 && f.short(264) == int64(c):
			in.gain *= f.float(268)
		}
		h.inputs = append(h.inputs, in)
	}
	return h, nil
}

// readVersion2 reads a table of sections, and from these the protocol, the inputs and their names.
func readVersion2(w *frames.Window) (*header, error) {
	const protocolBytes, inputBytes, stringsHead = 122, 82, 44
	f, err := read(w, 0, blockBytes)
	if err != nil {
		return nil, err
	}
	table := func(i int) section {
		at := 76 + 16*i
		return section{int64(uint32(f.long(at))) * blockBytes, f.long(at + 4), int64(binary.LittleEndian.Uint64(f[at+8:]))}
	}
	protocol, inputs, names, data := table(0), table(1), table(9), table(10)
	if err := recording.CheckChannelCount(int(inputs.count)); err != nil {
		return nil, err
	}
	if inputs.size < inputBytes || names.size < 0 || names.size > min(w.Size, recording.MaxHeaderBytes) {
		return nil, errors.New("is damaged or cut short: its table of sections does not fit the file; copy it again")
	}
	p, err := read(w, protocol.offset, protocolBytes)
	if err != nil {
		return nil, err
	}
	if p[6] != 0 {
		return nil, errors.New("is a compressed ABF file, which is not read: save it again in Clampfit, without compression")
	}
	text, err := read(w, names.offset, int(names.size))
	if err != nil {
		return nil, err
	}
	labels := bytes.SplitN(text[min(stringsHead, len(text)):], []byte{0}, 4*recording.MaxChannels)
	label := func(number int64) string {
		if number < 1 || number > int64(len(labels)) {
			return ""
		}
		return recording.Padded(labels[number-1])
	}
	h := &header{
		mode: p.short(0), interval: p.float(2) / float64(inputs.count), synchUnit: p.float(14), sweepValues: p.long(22), sweepInterval: p.float(62),
		step: p.float(110) / float64(p.long(118)), floats: f.short(30) == 1, offset: data.offset, values: data.count,
		synch: table(15), start: startTime(f.long(16), f.long(20)),
	}
	for i := range inputs.count {
		a, err := read(w, inputs.offset+i*inputs.size, inputBytes)
		if err != nil {
			return nil, err
		}
		in := input{name: label(a.long(74)), unit: label(a.long(78)), gain: a.float(28) * a.float(40) * a.float(48), offset: a.float(44) - a.float(52)}
		if a.short(2) != 0 {
			in.gain *= a.float(6)
		}
		h.inputs = append(h.inputs, in)
	}
	return h, nil
}

// startTime takes a date as the digits YYYYMMDD or YYMMDD.
func startTime(date, milliseconds int64) time.Time {
	layout := "20060102"
	if date < 1e6 {
		layout = layout[2:]
	}
	day, err := time.Parse(layout, fmt.Sprintf("%06d", date))
	if err != nil || milliseconds < 0 || milliseconds > 24*3600*1000 {
		return time.Time{}
	}
	return day.Add(time.Duration(milliseconds) * time.Millisecond)
}

func (h *header) dtype() frames.DType {
	if h.floats {
		return frames.Float32
	}
	return frames.Int16
}
