package fif

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// Kinds of tag.
const (
	tagBlockStart  = 104
	tagBlockEnd    = 105
	tagRole        = 115
	tagFileNumber  = 117
	tagFileName    = 118
	tagRate        = 201
	tagChannel     = 203
	tagDate        = 204
	tagFirstSample = 208
	tagLastSample  = 209
	tagLongName    = 258
	tagBuffer      = 300
	tagSkip        = 301 // in buffers
	tagEpochs      = 302
	tagSkipSamples = 303
	tagNameList    = 3507
)

// Kinds of block.
const (
	blockInfo        = 101
	blockRaw         = 102
	blockEvoked      = 104
	blockContinuous  = 112
	blockChannel     = 113
	blockReference   = 118
	blockShielded    = 119
	blockBads        = 359
	blockEpochs      = 373
	blockAnnotations = 3810
)

const (
	tagHead  = 16
	roleNext = 2
	deepest  = 64 // blocks within blocks
)

var bufferTypes = map[int32]frames.DType{
	2: {Kind: 'i', Size: 2, BigEndian: true}, 16: {Kind: 'i', Size: 2, BigEndian: true}, 3: {Kind: 'i', Size: 4, BigEndian: true},
	4: {Kind: 'f', Size: 4, BigEndian: true}, 5: {Kind: 'f', Size: 8, BigEndian: true},
}

type tag struct{ Kind, Type, Size, Next int32 }

// part is one file of a recording. Its buffers go on the time line that all parts share.
type part struct {
	window *frames.Window
	line   *recording.Timeline
	blocks []int32 // that are open, the innermost last

	rate        float64
	date        time.Time
	channels    []channel
	longNames   int // how many channels have been given theirs
	bads        []string
	annotations annotations

	track             recording.Chain // of its buffers or epochs
	records           *frames.Records
	first             int64 // the number of the first sample, counted from the date
	last              int64 // of an epoch, whose samples count from its event
	skip, skipped     int64 // buffers and samples that are missing before the next buffer
	shielded, cut     bool
	epoched, averaged bool
	role              int32
	nextName          string
	nextNumber        int32
}

// walk follows the chain of tags, which a file that was cut off also has.
func (p *part) walk() error {
	offset := int64(0)
	for visited := int64(0); visited <= p.window.Size/tagHead; visited++ {
		if offset+tagHead > p.window.Size {
			p.cut = len(p.blocks) > 0
			return nil
		}
		var t tag
		if err := p.window.Decode(offset, binary.BigEndian, &t); err != nil {
			return err
		}
		offset += tagHead
		if t.Size < 0 || len(p.blocks) > deepest {
			break
		}
		size := min(int64(t.Size), p.window.Size-offset)
		if err := p.take(t, offset, size); err != nil {
			return err
		}
		switch {
		case size < int64(t.Size) || t.Next < 0:
			p.cut = len(p.blocks) > 0
			return nil
		case t.Next > 0:
			offset = int64(t.Next)
		default:
			offset += size
		}
	}
	return fmt.Errorf("is damaged: its chain of tags breaks or loops at byte %d; copy it again", offset)
}

// within reports whether the innermost blocks are these.
func (p *part) within(kinds ...int32) bool {
	for i, kind := range kinds {
		if at := len(p.blocks) - len(kinds) + i; at < 0 || p.blocks[at] != kind {
			return false
		}
	}
	return true
}

func (p *part) take(t tag, offset, size int64) error {
	inData := p.within(blockRaw) || p.within(blockContinuous) || p.within(blockShielded)
	if t.Kind == tagBuffer && inData {
		return p.takeBuffer(t, offset, size)
	}
	if t.Kind == tagEpochs && p.within(blockEpochs) {
		return p.takeEpochs(t, offset, size)
	}
	longest := int64(1 << 20) // of a tag that is needed: a list of names
	if p.within(blockAnnotations) {
		longest = 4 * recording.MaxHeaderBytes
	}
	if size == 0 || size > longest || size < int64(t.Size) {
		return nil
	}
	b, err := p.window.At(offset, int(size))
	if err != nil {
		return err
	}
	var number int32
	if len(b) >= 4 {
		number = int32(binary.BigEndian.Uint32(b))
	}
	switch {
	case t.Kind == tagBlockStart:
		p.blocks = append(p.blocks, number)
		p.shielded = p.shielded || number == blockShielded
		p.epoched, p.averaged = p.epoched || number == blockEpochs, p.averaged || number == blockEvoked
	case t.Kind == tagBlockEnd && len(p.blocks) > 0:
		p.blocks = p.blocks[:len(p.blocks)-1]
	case t.Kind == tagFirstSample && (inData && p.records == nil || p.within(blockEpochs)):
		p.first = int64(number)
	case t.Kind == tagLastSample && p.within(blockEpochs):
		p.last = int64(number)
	case t.Kind == tagSkip && inData:
		p.skip = min(p.skip+max(int64(number), 0), math.MaxInt32)
	case t.Kind == tagSkipSamples && inData:
		p.skipped += max(int64(number), 0)
	case p.within(blockAnnotations):
		p.annotations.take(t.Kind, b)
	case p.within(blockReference):
		p.takeReference(t.Kind, number, b)
	case p.records == nil && !p.epoched:
		return p.takeInfo(t, number, b)
	}
	return nil
}

func (p *part) takeReference(kind, number int32, b []byte) {
	switch {
	case kind == tagRole:
		p.role = number
	case kind == tagFileName && p.role == roleNext:
		p.nextName = recording.Padded(b)
	case kind == tagFileNumber && p.role == roleNext:
		p.nextNumber = number
	}
}

func (p *part) takeInfo(t tag, number int32, b []byte) error {
	switch inInfo := p.within(blockInfo); {
	case t.Kind == tagRate && inInfo:
		p.rate = float64(math.Float32frombits(uint32(number)))
	case t.Kind == tagDate && inInfo && len(b) == 8:
		if micros := int64(binary.BigEndian.Uint32(b[4:])); micros < 1e6 && number != 0 { // MNE writes 0 and 2³¹-1 for no date
			p.date = time.Unix(int64(number), 1000*micros).UTC()
		}
	case t.Kind == tagChannel && inInfo:
		c, err := parseChannel(b)
		p.channels = append(p.channels, c)
		return cmp.Or(err, recording.CheckChannelCount(len(p.channels)))
	case t.Kind == tagLongName && p.within(blockInfo, blockChannel) && p.longNames < len(p.channels):
		p.channels[p.longNames].name = recording.Padded(b)
		p.longNames++
	case t.Kind == tagNameList && p.within(blockInfo, blockBads):
		p.bads = nameList(b)
	}
	return nil
}

func errComplex(kind int32) error {
	return fmt.Errorf("holds complex or packed samples (FIF type %d), which are not read: save real values with MNE", kind)
}

func (p *part) takeBuffer(t tag, offset, size int64) error {
	dtype, ok := bufferTypes[t.Type]
	switch {
	case !ok:
		return errComplex(t.Type)
	case p.epoched:
		return errors.New("is damaged: it has both epochs and raw samples; copy it again")
	case len(p.channels) == 0:
		return errors.New("is damaged: it has samples before any channel; copy it again")
	case p.records == nil:
		scales := make([]frames.Scale, len(p.channels))
		for i, c := range p.channels {
			scales[i] = c.scale
		}
		p.records = frames.InterleavedRecords(p.window.File, dtype, scales)
	case dtype != p.records.DType:
		return errors.New("changes the type of its samples on the way: save it again with MNE")
	}
	if int64(t.Size)%p.records.SampleStride != 0 {
		return fmt.Errorf("is damaged: a buffer of %d bytes does not divide among %d channels; copy it again", t.Size, len(p.channels))
	}
	missing := p.skipped + p.skip*(int64(t.Size)/p.records.SampleStride)
	p.skip, p.skipped = 0, 0
	if p.line.Next() == 0 { // a skip at the start only delays it
		p.first, missing = p.first+missing, 0
	}
	n := size / p.records.SampleStride
	return cmp.Or(p.line.Skip(float64(missing)), p.line.Append(n), p.records.Append(offset, n))
}
