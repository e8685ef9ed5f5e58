package export

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"unicode"
)

// The FIF format's numbers for blocks, tags and types of data.
const (
	blockMeasurement, blockInfo, blockProcessed, blockEvoked, blockAspect, blockChannel = 100, 101, 103, 104, 105, 113

	tagFileID, tagDirectory, tagBlockID, tagBlockStart, tagBlockEnd, tagNothing = 100, 101, 103, 104, 105, 108
	tagChannels, tagRate, tagChannel, tagChannelName                            = 200, 201, 203, 258
	tagComment, tagAveraged, tagFirst, tagLast, tagAspect, tagEpoch             = 206, 207, 208, 209, 210, 302

	typeVoid, typeInt, typeFloat, typeString, typeChannel, typeID, typeMatrix = 0, 3, 4, 10, 30, 31, 1 << 30

	fifVersion, aspectAverage = 1<<16 | 4, 100
	shortName                 = 15 // bytes that a channel's record has for its name
)

type evokedChannel struct {
	name    string
	voltage bool
}

// evoked is a waveform on each channel, with time 0 at a sample.
type evoked struct {
	comment        string
	averaged, zero int32
	rows           [][]float32
}

// fifWriter writes FIF's tags one after another, with no directory.
type fifWriter struct{ bytes.Buffer }

// encodeEvoked returns a FIF file that mne.read_evokeds opens.
func encodeEvoked(channels []evokedChannel, rateHz float64, responses []evoked) []byte {
	var f fifWriter
	id := [5]int32{fifVersion}
	f.tag(tagFileID, typeID, id)
	f.integer(tagDirectory, -1)
	f.block(blockMeasurement, func() {
		f.tag(tagBlockID, typeID, id)
		f.block(blockInfo, func() { f.info(channels, rateHz) })
		f.block(blockProcessed, func() {
			for _, e := range responses {
				f.block(blockEvoked, func() { f.response(e) })
			}
		})
	})
	f.Write(bigEndian([4]int32{tagNothing, typeVoid, 0, -1})) // no tag follows
	return f.Bytes()
}

func (f *fifWriter) info(channels []evokedChannel, rateHz float64) {
	const eeg, miscellaneous, electrode, volt, noUnit = 2, 502, 1, 107, -1
	f.integer(tagChannels, int32(len(channels)))
	f.tag(tagRate, typeFloat, float32(rateHz))
	allFit := !slices.ContainsFunc(channels, func(c evokedChannel) bool {
		return len(c.name) > shortName || slices.ContainsFunc([]byte(c.name), func(b byte) bool { return b == 0 || b > unicode.MaxASCII })
	})
	for i, c := range channels {
		kind, coil, unit := int32(miscellaneous), int32(0), int32(noUnit)
		if c.voltage {
			kind, coil, unit = eeg, electrode, volt
		}
		var name [shortName + 1]byte
		if allFit {
			copy(name[:], c.name)
		} else {
			copy(name[:], strconv.Itoa(i)) // the blocks below replace it
		}
		number, calibration, noLocation := int32(i+1), [2]float32{1, 1}, [12]float32{}
		f.tag(tagChannel, typeChannel, number, number, kind, calibration, coil, noLocation, unit, int32(0), name)
	}
	for _, c := range channels {
		if !allFit {
			f.block(blockChannel, func() { f.text(tagChannelName, c.name) })
		}
	}
}

func (f *fifWriter) response(e evoked) {
	samples := int32(len(e.rows[0]))
	f.text(tagComment, e.comment)
	f.integer(tagFirst, -e.zero)
	f.integer(tagLast, samples-1-e.zero)
	f.block(blockAspect, func() {
		f.integer(tagAspect, aspectAverage)
		f.integer(tagAveraged, e.averaged)
		f.tag(tagEpoch, typeMatrix|typeFloat, slices.Concat(e.rows...), [3]int32{samples, int32(len(e.rows)), 2})
	})
}

func (f *fifWriter) block(kind int32, contents func()) {
	f.integer(tagBlockStart, kind)
	contents()
	f.integer(tagBlockEnd, kind)
}

func (f *fifWriter) integer(kind, value int32) { f.tag(kind, typeInt, value) }

// text writes Latin-1, and other characters as the references of six digits that MNE takes back.
func (f *fifWriter) text(kind int32, text string) {
	var encoded []byte
	for _, r := range text {
		if r > unicode.MaxLatin1 || r == '&' {
			encoded = fmt.Appendf(encoded, "&#%06d;", r)
		} else {
			encoded = append(encoded, byte(r))
		}
	}
	f.tag(kind, typeString, encoded)
}

func (f *fifWriter) tag(kind, dataType int32, values ...any) {
	data := bigEndian(values...)
	f.Write(bigEndian([4]int32{kind, dataType, int32(len(data)), 0}))
	f.Write(data)
}

func bigEndian(values ...any) (data []byte) {
	for _, v := range values {
		data, _ = binary.Append(data, binary.BigEndian, v) // fails only for a type without a fixed size
	}
	return data
}
