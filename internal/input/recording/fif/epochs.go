package fif

import (
	"errors"

	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const (
	typeMatrix = 0x40000000
	matrixTail = 16 // bytes: the lengths of three axes, and their count
)

// takeEpochs reads a matrix of epochs × channels × time. They are laid end to end, as they may overlap in time.
func (p *part) takeEpochs(t tag, offset, size int64) error {
	dtype, ok := bufferTypes[t.Type^typeMatrix]
	if !ok {
		return errComplex(t.Type)
	}
	channels, length := int64(len(p.channels)), p.last-p.first+1
	each := channels * length * int64(dtype.Size)
	if each <= 0 || t.Size < matrixTail || int64(t.Size-matrixTail)%each != 0 || p.records != nil {
		return errors.New("is damaged: its epochs do not fit its channels and times; copy it again")
	}
	scales := make([]frames.Scale, channels)
	for i, c := range p.channels {
		scales[i] = c.epochScale
	}
	count := min(size, int64(t.Size-matrixTail)) / each
	l := arrays.Layout{Shape: []int64{count, channels, length}, Channels: 1, Time: 2}
	p.track.Append(arrays.Flat{Bytes: p.window.File, DType: dtype, Offset: offset}.Track(l, scales), count*length)
	for range count {
		p.line.Break()
		if err := p.line.Append(length); err != nil {
			return err
		}
	}
	return nil
}
