package wfdb

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/mewkiz/flac/frame"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// flacBits gives the formats whose file is a FLAC stream, with a channel for each signal.
var flacBits = map[int]int{508: 8, 516: 16, 524: 24}

const (
	largestBlock = 2 << 20 // bytes: 65,535 samples of 8 channels, stored as they are
	falseStarts  = 32      // blocks that may fail their checksum in one search
)

var errFLAC = errors.New("is damaged: its FLAC blocks fail their checksums or are out of order; copy it again")

// flacStream finds samples by bisection, since each block states its position. So opening reads only the ends.
type flacStream struct {
	file        recording.File
	start, size int64 // of the blocks, and of the file
	channels    int
	bits        uint8
	blockLength int64 // samples, where blocks are numbered in place of samples
	current     flacBlock
}

type flacBlock struct {
	*frame.Frame
	first, stop int64 // samples
	end         int64 // bytes
}

func openFLAC(f recording.File) (*flacStream, error) {
	w, err := frames.NewWindow(f)
	if err != nil {
		return nil, err
	}
	b, err := w.At(0, 42)
	if err != nil {
		return nil, err
	}
	if string(b[:4]) != "fLaC" || b[4]&0x7f != 0 {
		return nil, errors.New("is not FLAC, though the header says so: correct its format")
	}
	packed := binary.BigEndian.Uint16(b[20:])
	s := &flacStream{file: f, start: 4, size: w.Size, channels: int(packed>>9&7) + 1, bits: uint8(packed>>4&31) + 1, blockLength: int64(binary.BigEndian.Uint16(b[10:]))}
	for last := false; !last; { // past the metadata
		if b, err = w.At(s.start, 4); err != nil {
			return nil, err
		}
		last = b[0]&0x80 != 0
		s.start += 4 + int64(binary.BigEndian.Uint32(b)&0xffffff)
	}
	return s, nil
}

// blockAt decodes the block that starts at an offset. It reports whether at least the block's head is sound.
func (s *flacStream) blockAt(offset int64) (b flacBlock, headed bool) {
	section := io.NewSectionReader(s.file, offset, largestBlock)
	in := bufio.NewReader(section)
	f, err := frame.New(in)
	if err != nil || f.Channels.Count() != s.channels || f.BlockSize == 0 || f.BitsPerSample != 0 && f.BitsPerSample != s.bits {
		return b, false
	}
	f.BitsPerSample = s.bits
	if !decodes(f) {
		return b, true
	}
	read, _ := section.Seek(0, io.SeekCurrent) // which cannot fail
	b = flacBlock{Frame: f, first: int64(f.Num), end: offset + read - int64(in.Buffered())}
	if f.HasFixedBlockSize {
		b.first *= s.blockLength
	}
	b.stop = b.first + int64(f.BlockSize)
	return b, true
}

// decodes turns the library's panics, on blocks whose sizes contradict each other, into a failure.
func decodes(f *frame.Frame) (ok bool) {
	defer func() { ok = recover() == nil && ok }()
	if f.Parse() != nil {
		return false
	}
	for _, sub := range f.Subframes {
		if len(sub.Samples) != int(f.BlockSize) {
			return false
		}
	}
	return true
}

// search returns the first whole block from an offset on, going by step bytes until it reaches stop. Its Frame is nil if there is none.
func (s *flacStream) search(from, stop, step int64) (flacBlock, error) {
	const stretch = 4 << 10
	w, failed := frames.Window{File: s.file, Size: s.size}, 0
	for at := from; (stop-at)*step > 0; at += step {
		base := at - at%stretch
		b, err := w.At(base, int(min(stretch+1, s.size-base)))
		if err != nil {
			return flacBlock{}, err
		}
		if b = b[at-base:]; len(b) < 2 || b[0] != 0xff || b[1]&0xfe != 0xf8 {
			continue
		}
		block, headed := s.blockAt(at)
		if block.Frame != nil {
			return block, nil
		}
		if headed {
			failed++
		}
		if failed > falseStarts {
			return block, errFLAC
		}
	}
	return flacBlock{}, nil
}

// samples returns how many samples of each channel lie in whole blocks.
func (s *flacStream) samples() (int64, error) {
	const smallestBlock, longestBlock = 10, 1 << 16
	last, err := s.search(s.size-1, max(s.start, s.size-2*largestBlock)-1, -1)
	if err == nil && (last.stop > s.size/smallestBlock*longestBlock || last.Frame == nil && s.size > s.start+2*largestBlock) {
		err = errFLAC
	}
	return last.stop, err
}

// seek makes the block that holds a sample the current one.
func (s *flacStream) seek(sample int64) error {
	if s.current.first <= sample && sample < s.current.stop {
		return nil
	}
	low, high := s.start, s.size // the block starts in this range, and one starts at low
	if s.current.Frame != nil && s.current.stop <= sample {
		low = s.current.end
	}
	for from := low; low < high; from = low + (high-low)/2 {
		switch b, err := s.search(from, high, 1); {
		case err != nil:
			return err
		case b.Frame == nil || b.first > sample:
			high = from
		case b.stop <= sample:
			low = b.end
		default:
			s.current = b
			return nil
		}
	}
	return errFLAC
}

// heldFLAC returns the whole frames in the file.
func (f *signalFile) heldFLAC() (int64, error) {
	file, err := recording.OpenFile(f.path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	s, err := openFLAC(file)
	if err != nil {
		return 0, err
	}
	for _, signal := range f.signals {
		if signal.perFrame*s.channels != f.width || s.channels != len(f.signals) || int(s.bits) > flacBits[f.format] {
			return 0, fmt.Errorf("has %d channels of %d bits at one rate, unlike its signals in the header: correct the header", s.channels, s.bits)
		}
	}
	samples, err := s.samples()
	return max(samples-f.offset, 0) / int64(f.signals[0].perFrame), err
}

// unpackFLAC fills dst with whole frames. In these formats, the header's offset counts samples.
func (f *signalFile) unpackFLAC(dst []int32, first int64) (err error) {
	if f.flac == nil {
		if f.flac, err = openFLAC(f.file); err != nil {
			return recording.Needs(filepath.Base(f.path), err)
		}
	}
	perFrame := f.signals[0].perFrame
	for i, n := 0, len(dst)/len(f.signals); i < n; {
		sample := f.offset + first*int64(perFrame) + int64(i)
		if err := f.flac.seek(sample); err != nil {
			return recording.Needs(filepath.Base(f.path), err)
		}
		block := f.flac.current
		count := min(n-i, int(block.stop-sample))
		for c, sub := range block.Subframes {
			for j, v := range sub.Samples[sample-block.first:][:count] {
				dst[(i+j)/perFrame*f.width+c*perFrame+(i+j)%perFrame] = v
			}
		}
		i += count
	}
	return nil
}
