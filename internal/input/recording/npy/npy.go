// Package npy reads NumPy's NPY and NPZ files as recordings, and reads and writes NPY as whole arrays.
package npy

import (
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
)

// Open fills r from the file at path.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	f, err := r.Open(path)
	if err != nil {
		return err
	}
	h, err := ReadHeader(f)
	if err != nil {
		return err
	}
	if h.elements() == 0 && !opts.Growing {
		return recording.ErrNoSamples
	}
	if opts.Growing && opts.TimeAxis == "" && !opts.Epochs { // only the outer axis can grow
		opts.TimeAxis = "rows"
		if h.Fortran {
			opts.TimeAxis = "columns"
		}
	}
	l, err := arrays.Arrange(h.Shape, opts)
	if err != nil {
		return err
	}
	channels, err := l.ChannelCount()
	if err != nil {
		return err
	}
	if opts.Rate == 0 {
		return recording.ErrNoRate
	}
	r.Meta.Format, r.Shaped = "NPY", true
	group := recording.Group{Rate: opts.Rate, Channels: recording.Unnamed(channels)}
	m, cut := h.store(f).Matrix(l, nil), h.checkWhole(f)
	interleaved := !opts.Epochs && m.SampleStride == int64(channels*h.DType.Size)
	if interleaved && (opts.Growing || cut != nil) {
		return m.AddUnbroken(r, group, l.Length(l.Time), opts.Growing)
	}
	if cut != nil {
		return cut
	}
	group.Spans, err = l.Spans()
	r.Add(group, h.store(f).Track(l, nil))
	return err
}

func (h *Header) store(f recording.Bytes) arrays.Flat {
	return arrays.Flat{Bytes: f, DType: h.DType, Offset: h.Offset, ColumnMajor: h.Fortran}
}
