// Package npy reads NumPy's NPY files as recordings, and reads and writes them as whole arrays.
package npy

import (
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/usage"
)

// layout gives each axis its role. An absent axis has length 1.
type layout struct{ epochs, channels, time axis }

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
	l, err := arrange(h, opts)
	if err != nil {
		return err
	}
	if err := recording.CheckChannelCount(int(l.channels.length)); err != nil {
		return err
	}
	if opts.Rate == 0 {
		return recording.ErrNoRate
	}
	r.Meta.Format = "NPY"
	group := recording.Group{Rate: opts.Rate, Channels: recording.Unnamed(int(l.channels.length))}
	m := &frames.Matrix{File: f, DType: h.DType, Offset: h.Offset, SampleStride: l.time.stride, ChannelStride: l.channels.stride}
	cut := h.checkWhole(f)
	interleaved := !opts.Epochs && l.time.stride == l.channels.length*int64(h.DType.Size)
	if interleaved && (opts.Growing || cut != nil) {
		return m.AddUnbroken(r, group, l.time.length, opts.Growing)
	}
	if cut != nil {
		return cut
	}
	var line recording.Timeline
	for e := int64(0); e < l.epochs.length && l.time.length > 0; e++ {
		line.Break()
		if err := line.Append(l.time.length); err != nil {
			return err
		}
	}
	group.Spans = line.Spans
	r.Add(group, &track{m, h.Offset, l})
	return nil
}

func arrange(h *Header, opts recording.Options) (layout, error) {
	one := axis{length: 1}
	axes := h.axes()
	if len(axes) > 3 || len(axes) == 3 && !opts.Epochs {
		axes = slices.DeleteFunc(axes, func(a axis) bool { return a.length == 1 })
	}
	switch {
	case len(axes) == 0:
		return layout{}, recording.ErrNoSamples
	case len(axes) == 1:
		return layout{one, one, axes[0]}, nil
	case len(axes) == 3 && opts.Epochs && opts.TimeAxis == "rows":
		return layout{axes[0], axes[2], axes[1]}, nil
	case len(axes) == 3 && opts.Epochs:
		return layout{axes[0], axes[1], axes[2]}, nil
	case len(axes) > 2:
		return layout{}, usage.Errorf("has shape %v: save one or two dimensions, or pass --epochs for epochs × channels × time", h.Shape)
	}
	rows, columns := axes[0], axes[1]
	timeInRows := opts.TimeAxis == "rows"
	switch {
	case opts.TimeAxis != "" || opts.Epochs:
	case opts.Growing: // only the outer axis can grow
		timeInRows = !h.Fortran
	case rows.length == columns.length && rows.length > 1:
		return layout{}, usage.Errorf("has shape %v, so either axis could be time: pass --time-axis rows or --time-axis columns", h.Shape)
	default:
		timeInRows = rows.length > columns.length
	}
	if timeInRows {
		rows, columns = columns, rows
	}
	if opts.Epochs {
		return layout{rows, one, columns}, nil
	}
	return layout{one, rows, columns}, nil
}

type track struct {
	matrix *frames.Matrix
	offset int64
	layout layout
}

// Read implements recording.Track. A read lies in one span, and so in one epoch.
func (t *track) Read(channels []int, stored int64, dst [][]float64) error {
	length := t.layout.time.length
	t.matrix.Offset = t.offset + stored/length*t.layout.epochs.stride
	return t.matrix.Read(channels, stored%length, dst)
}
