package wfdb

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// blockSamples is about how many samples are unpacked at once.
const blockSamples = 32 << 10

// signalFile holds the frames of one or more signals.
type signalFile struct {
	path    string
	format  int
	packing packing
	offset  int64
	width   int       // samples in a frame
	signals []*signal // in the order of a frame
	frames  int64     // how many may be read

	levels [][]int32 // of format 8: each signal's value after each block
	*handle
}

// handle is the part of a signal file that exists only while it is open.
type handle struct {
	file    recording.File
	bytes   []byte
	samples []int32
	flac    *flacStream
}

// heldFrames returns the whole frames in the file now.
func (f *signalFile) heldFrames() (int64, error) {
	if flacBits[f.format] > 0 {
		held, err := f.heldFLAC()
		if err != nil {
			return 0, recording.Needs(filepath.Base(f.path), err)
		}
		return held, nil
	}
	stat, err := os.Stat(f.path)
	if err != nil {
		return 0, recording.Needs(filepath.Base(f.path), recording.Unreadable(err))
	}
	return f.packing.samplesIn(max(stat.Size()-f.offset, 0)) / int64(f.width), nil
}

func (f *signalFile) close() error {
	if f.handle == nil {
		return nil
	}
	file := f.file
	f.handle = nil
	return file.Close()
}

func (f *signalFile) blockFrames() int64 { return int64(max(1, blockSamples/f.width)) }

// read returns the frames from first on, up to stop or the end of first's block.
func (f *signalFile) read(first, stop int64) ([]int32, error) {
	size := f.blockFrames()
	block := first / size
	stop = min(stop, (block+1)*size)
	if f.format != formatDifference {
		return f.unpack(first, stop)
	}
	for b := int64(len(f.levels)); b < block; b++ {
		if _, err := f.integrate(b, (b+1)*size); err != nil {
			return nil, err
		}
	}
	values, err := f.integrate(block, stop)
	if err != nil {
		return nil, err
	}
	return values[(first-block*size)*int64(f.width):], nil
}

// integrate sums the differences from the start of a block, and notes the levels at its end.
func (f *signalFile) integrate(block, stop int64) ([]int32, error) {
	values, err := f.unpack(block*f.blockFrames(), stop)
	if err != nil {
		return nil, err
	}
	levels := make([]int32, len(f.signals))
	column := 0
	for i, s := range f.signals {
		level := s.initial
		if block > 0 {
			level = f.levels[block-1][i]
		}
		for frame := column; frame < len(values); frame += f.width {
			for at := frame; at < frame+s.perFrame; at++ {
				level += values[at]
				values[at] = level
			}
		}
		levels[i] = level
		column += s.perFrame
	}
	if block == int64(len(f.levels)) && stop == (block+1)*f.blockFrames() {
		f.levels = append(f.levels, levels)
	}
	return values, nil
}

func (f *signalFile) unpack(first, stop int64) ([]int32, error) {
	if f.handle == nil {
		file, err := recording.OpenFile(f.path)
		if err != nil {
			return nil, recording.Needs(filepath.Base(f.path), err)
		}
		f.handle = &handle{file: file}
	}
	p, width := f.packing, int64(f.width)
	if flacBits[f.format] > 0 {
		n := (stop - first) * width
		f.samples = slices.Grow(f.samples[:0], int(n))[:n]
		return f.samples, f.unpackFLAC(f.samples, first)
	}
	unit, skip := first*width/p.samples, first*width%p.samples
	n := skip + (stop-first)*width
	units := (n + p.samples - 1) / p.samples
	f.bytes = slices.Grow(f.bytes[:0], int(units*p.bytes))[:units*p.bytes]
	f.samples = slices.Grow(f.samples[:0], int(units*p.samples))[:units*p.samples]
	if err := f.file.Fill(f.bytes[:p.bytesFor(n)], f.offset+unit*p.bytes); err != nil {
		return nil, err
	}
	p.unpack(f.samples, f.bytes)
	return f.samples[skip:n], nil
}
