package frames

import (
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/usage"
)

// Decoder decodes interleaved frames that arrive as a stream. A frame is one sample of each channel.
type Decoder struct {
	dtype    DType
	channels int
}

// NewDecoder takes the values of --dtype and --n-channels, and returns a usage error for bad ones.
func NewDecoder(dtype string, channels int) (Decoder, error) {
	t, err := ParseDType(dtype)
	if err != nil {
		return Decoder{}, err
	}
	if recording.CheckChannelCount(channels) != nil {
		return Decoder{}, usage.Errorf("--n-channels is %d: pass a number from 1 to %d", channels, recording.MaxChannels)
	}
	return Decoder{t, channels}, nil
}

// FrameSize returns the bytes in a frame.
func (d Decoder) FrameSize() int { return d.dtype.Size * d.channels }

// Decode fills dst[i] with channel channels[i] of the first len(dst[i]) frames in src.
func (d Decoder) Decode(channels []int, src []byte, dst [][]float64) {
	for i, c := range channels {
		if len(dst[i]) > 0 {
			d.dtype.Decode(dst[i], src[c*d.dtype.Size:], d.FrameSize(), Unscaled)
		}
	}
}
