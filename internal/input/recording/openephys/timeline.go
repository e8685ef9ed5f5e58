package openephys

import (
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
)

// timeline places a stream's samples by the numbers that the hardware gave them, which skip where samples were lost.
type timeline struct {
	group   int
	matrix  *frames.Matrix
	numbers *frames.Matrix // nil if there are none
	line    recording.Timeline
	placed  int64
	next    float64 // the number that the next sample should have
	warned  bool
}

// sampleNumbers finds the numbers, which versions before 0.6 call timestamps.
// Their header's shape is written only when the recording ends, so their file's size counts.
func (s stream) sampleNumbers(r *recording.Reader, header string) *frames.Matrix {
	for _, name := range []string{"sample_numbers.npy", "timestamps.npy"} {
		path, err := recording.Named(header, s.file(name))
		if err != nil {
			continue
		}
		f, err := r.Open(path)
		if err != nil {
			continue
		}
		h, err := npy.ReadHeader(f)
		if err != nil {
			r.Meta.Warnf("%s cannot be read, so any gaps in %s are unknown", name, recording.Quote(s.label()))
		} else if h.DType.Kind != 'f' {
			return frames.Interleaved(f, h.DType, h.Offset, 1)
		}
	}
	return nil
}

func (t *timeline) extend(info *recording.Info, growing bool) error {
	whole, spare, err := t.matrix.Frames()
	if err != nil {
		return err
	}
	if whole < t.placed {
		return recording.ErrShrunk
	}
	numbered := int64(-1)
	if t.numbers != nil {
		if numbered, _, err = t.numbers.Frames(); err != nil {
			return err
		}
		if err := t.follow(info, min(numbered, whole)); err != nil {
			return err
		}
	}
	if !growing && len(info.Groups[t.group].Spans) == 0 {
		frames.WarnOfSize(info, numbered, whole, spare)
	}
	if !growing || t.numbers == nil {
		err = t.advance(whole)
	}
	info.Groups[t.group].Spans = t.line.Spans
	return err
}

func (t *timeline) advance(to int64) error {
	n := to - t.placed
	t.placed, t.next = to, t.next+float64(n)
	return t.line.Append(n)
}

// follow places samples up to stop. It reads only the ends of a block whose numbers add up.
func (t *timeline) follow(info *recording.Info, stop int64) error {
	const block = 1 << 15
	numbers := make([]float64, max(min(block, stop-t.placed), 0))
	read := func(first, n int64) error { return t.numbers.Read([]int{0}, first, [][]float64{numbers[:n]}) }
	for t.placed < stop {
		first, n := t.placed, min(block, stop-t.placed)
		if err := read(first+n-1, 1); err != nil {
			return err
		}
		if first == 0 || numbers[0] != t.next+float64(n-1) {
			if err := read(first, n); err != nil {
				return err
			}
			if err := t.placeJumps(info, numbers[:n]); err != nil {
				return err
			}
		}
		if err := t.advance(first + n); err != nil {
			return err
		}
	}
	return nil
}

func (t *timeline) placeJumps(info *recording.Info, numbers []float64) error {
	first := t.placed
	if first == 0 {
		t.next = numbers[0]
	}
	for i, number := range numbers {
		at := first + int64(i)
		jump := number - t.next - float64(at-t.placed)
		if jump == 0 || jump == -1 { // some sources repeat one number throughout
			t.next += jump
			continue
		}
		if err := t.advance(at); err != nil {
			return err
		}
		t.next = number
		t.line.Break()
		if err := t.line.Skip(jump); err != nil {
			return err
		}
		if jump < 0 && !t.warned {
			t.warned = true
			info.Warnf("the sample numbers step backwards at sample %d: what follows is placed after it, as a new stretch", at)
		}
	}
	return nil
}
