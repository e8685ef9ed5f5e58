package frames_test

import (
	"fmt"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/usage"
)

func TestDecoderPicksChannelsFromFrames(t *testing.T) {
	d, err := frames.NewDecoder("int24be", 2)
	if err != nil || d.FrameSize() != 6 {
		t.Fatalf("a frame has %d bytes (%v)", d.FrameSize(), err)
	}
	dst := [][]float64{{0, 0}, {0, 0}}
	d.Decode([]int{1, 0}, []byte{0, 0, 1, 255, 255, 254, 1, 0, 0, 0, 1, 0}, dst)
	if got := fmt.Sprint(dst); got != "[[-2 256] [1 65536]]" {
		t.Errorf("got %s", got)
	}
	for dtype, channels := range map[string]int{"float8": 1, "int16": 0} {
		if _, err := frames.NewDecoder(dtype, channels); !usage.Is(err) {
			t.Errorf("%d channels of %s give %v", channels, dtype, err)
		}
	}
}
