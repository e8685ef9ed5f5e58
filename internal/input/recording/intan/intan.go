// Package intan reads Intan's RHD and RHS files: with the samples after the header, or in a file for each type or channel.
package intan

import (
	"path/filepath"
	"regexp"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

var (
	int32s = frames.DType{Kind: 'i', Size: 4}
	dated  = regexp.MustCompile(`_(\d{6}_\d{6})$`)
)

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
	h, err := readHeader(w)
	if err != nil {
		return err
	}
	if r.Meta.Format = "Intan RHD"; h.rhs {
		r.Meta.Format = "Intan RHS"
	}
	read := h.addBlocks
	if w.Size == h.size && hasFolder(path) {
		folder, _ := filepath.Abs(filepath.Dir(path)) // only for its name
		r.Meta.Name = filepath.Base(folder)
		read = func(r *recording.Reader, _ *frames.Window) error { return h.addFolder(r, path) }
	}
	if m := dated.FindStringSubmatch(r.Meta.Name); m != nil { // the software dates only the name
		r.Meta.Start, _ = time.Parse("060102_150405", m[1])
	}
	return read(r, w)
}

// perBlock returns how many samples of a kind a block holds, and for how many channels.
func (h *header) perBlock(k kind) (samples, rows int64) {
	samples, rows = h.block, int64(len(h.channels[k]))
	switch k {
	case auxiliary:
		samples /= 4
	case supply, temperature:
		samples = 1
	case digitalIn, digitalOut:
		rows = min(rows, 1)
	}
	return samples, rows
}

// addBlocks reads blocks that hold the sample numbers, and then one channel after another.
func (h *header) addBlocks(r *recording.Reader, w *frames.Window) error {
	size := 4 * h.block
	for k := range kinds {
		samples, rows := h.perBlock(k)
		size += 2 * samples * rows
	}
	blocks := (w.Size - h.size) / size
	if spare := (w.Size - h.size) % size; spare != 0 {
		r.Meta.Warnf("the last block is cut short, so its %d bytes are left out", spare)
	}
	numbers := frames.InterleavedRecords(w.File, int32s, []frames.Scale{frames.Unscaled})
	numbers.AppendEven(h.size, h.block, size, blocks)
	line, err := findJumps(&r.Meta, numbers, blocks*h.block)
	if err != nil {
		return err
	}
	offset := h.size + 4*h.block
	for k := range kinds {
		samples, rows := h.perBlock(k)
		if rows == 0 {
			continue
		}
		group := recording.Group{Rate: h.rate * float64(samples) / float64(h.block)}
		records := &frames.Records{File: w.File, DType: frames.Uint16, SampleStride: 2}
		if k == temperature {
			records.DType = frames.Int16
		}
		group.Channels, records.Scales = h.describe(k)
		for i := range int64(len(group.Channels)) {
			records.Starts = append(records.Starts, 2*samples*min(i, rows-1))
		}
		records.AppendEven(offset, samples, size, blocks)
		if group.Spans, err = line.spans(h.block/samples, blocks*samples); err != nil {
			return err
		}
		r.Add(group, h.unpacked(k, records))
		offset += 2 * samples * rows
	}
	return nil
}

// unpacked decodes words that hold more than a value: all digital lines, or a stimulus's size, sign and flags.
func (h *header) unpacked(k kind, words recording.Track) recording.Track {
	if k < digitalIn && k != stimulus {
		return words
	}
	return arrays.TrackFunc(func(channels []int, stored int64, dst [][]float64) error {
		if err := words.Read(channels, stored, dst); err != nil {
			return err
		}
		for i, c := range channels {
			for j, value := range dst[i] {
				if word := int(value); k == stimulus {
					dst[i][j] = float64(word&0xff) * []float64{h.step, -h.step}[word>>8&1]
				} else {
					dst[i][j] = float64(word >> h.channels[k][c].bit & 1)
				}
			}
		}
		return nil
	})
}
