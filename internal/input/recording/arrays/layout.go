package arrays

import (
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/usage"
)

// Absent stands for an axis that an array does not have. Its length is 1.
const Absent = -1

// Layout gives the axes of a shape their roles. Any other axis has length 1.
type Layout struct {
	Shape                  []int64
	Epochs, Channels, Time int
}

// Length returns an axis's length.
func (l Layout) Length(axis int) int64 {
	if axis == Absent {
		return 1
	}
	return l.Shape[axis]
}

// Spans returns a span for each epoch.
func (l Layout) Spans() ([]recording.Span, error) {
	var line recording.Timeline
	for e := int64(0); e < l.Length(l.Epochs) && l.Length(l.Time) > 0; e++ {
		line.Break()
		if err := line.Append(l.Length(l.Time)); err != nil {
			return nil, err
		}
	}
	return line.Spans, nil
}

// ChannelCount returns the number of channels, or an error if that is past the limit.
func (l Layout) ChannelCount() (int, error) {
	n := int(l.Length(l.Channels))
	return n, recording.CheckChannelCount(n)
}

// Arrange lays out an array of which only the options tell. Time is the longer axis, unless they say otherwise.
func Arrange(shape []int64, opts recording.Options) (Layout, error) {
	var axes []int
	for axis, length := range shape {
		if length != 1 || len(shape) < 3 || len(shape) == 3 && opts.Epochs {
			axes = append(axes, axis)
		}
	}
	switch {
	case len(axes) == 0:
		return Layout{}, recording.ErrNoSamples
	case len(axes) == 1:
		return Layout{shape, Absent, Absent, axes[0]}, nil
	case len(axes) == 3 && opts.Epochs && opts.TimeAxis == "rows":
		return Layout{shape, axes[0], axes[2], axes[1]}, nil
	case len(axes) == 3 && opts.Epochs:
		return Layout{shape, axes[0], axes[1], axes[2]}, nil
	case len(axes) > 2:
		return Layout{}, usage.Errorf("has shape %v: save one or two dimensions, or pass --epochs for epochs × channels × time", shape)
	}
	rows, columns := shape[axes[0]], shape[axes[1]]
	guess := opts.TimeAxis == "" && !opts.Epochs
	if guess && rows == columns && rows > 1 {
		return Layout{}, usage.Errorf("has shape %v, so either axis could be time: pass --time-axis rows or --time-axis columns", shape)
	}
	if opts.TimeAxis == "rows" || guess && rows > columns {
		slices.Reverse(axes)
	}
	if opts.Epochs {
		return Layout{shape, axes[0], Absent, axes[1]}, nil
	}
	return Layout{shape, Absent, axes[0], axes[1]}, nil
}

// Store is where an array's numbers are.
type Store interface {
	// Track reads the epochs one after another. There is a scale for each channel, or none.
	Track(l Layout, scales []frames.Scale) recording.Track
}

// Flat is a Store whose elements lie one after another.
type Flat struct {
	Bytes       recording.Bytes
	DType       frames.DType
	Offset      int64
	ColumnMajor bool // the first axis varies fastest
}

// Stride returns the bytes from an element to the next along an axis.
func (f Flat) Stride(shape []int64, axis int) int64 {
	if axis == Absent {
		return 0
	}
	stride, inner := int64(f.DType.Size), shape[axis+1:]
	if f.ColumnMajor {
		inner = shape[:axis]
	}
	for _, length := range inner {
		stride *= max(length, 1)
	}
	return stride
}

// Matrix returns the first epoch.
func (f Flat) Matrix(l Layout, scales []frames.Scale) *frames.Matrix {
	return &frames.Matrix{
		File: f.Bytes, DType: f.DType, Offset: f.Offset, Scales: scales,
		SampleStride: max(f.Stride(l.Shape, l.Time), int64(f.DType.Size)), ChannelStride: f.Stride(l.Shape, l.Channels),
	}
}

// Track implements Store.
func (f Flat) Track(l Layout, scales []frames.Scale) recording.Track {
	matrix, stride := f.Matrix(l, scales), f.Stride(l.Shape, l.Epochs)
	return Epochs(l.Length(l.Time), func(epoch int64, channels []int, first int64, dst [][]float64) error {
		matrix.Offset = f.Offset + epoch*stride
		return matrix.Read(channels, first, dst)
	})
}

// Epochs returns a track of epochs of one length, given how to read within one.
func Epochs(length int64, read func(epoch int64, channels []int, first int64, dst [][]float64) error) recording.Track {
	return TrackFunc(func(channels []int, stored int64, dst [][]float64) error {
		window := make([][]float64, len(dst))
		for done, total := int64(0), int64(len(dst[0])); done < total; {
			epoch, first := (stored+done)/length, (stored+done)%length
			n := min(total-done, length-first)
			for i := range dst {
				window[i] = dst[i][done : done+n]
			}
			if err := read(epoch, channels, first, window); err != nil {
				return err
			}
			done += n
		}
		return nil
	})
}

// TrackFunc makes a function a recording.Track.
type TrackFunc func(channels []int, stored int64, dst [][]float64) error

// Read implements recording.Track.
func (f TrackFunc) Read(channels []int, stored int64, dst [][]float64) error {
	return f(channels, stored, dst)
}

// Channels returns n channels. Names and units count if there is one for each, and a single unit serves all.
func Channels(n int, names, units []string) []recording.Channel {
	channels := recording.Unnamed(n)
	for i := range channels {
		if len(names) == n {
			channels[i].Name = names[i]
			channels[i].Aux = recording.IsTrigger(recording.CleanLabel(names[i]))
		}
		if len(units) == n || len(units) == 1 {
			channels[i].Unit = recording.Unit(units[i%len(units)])
		}
	}
	return channels
}
