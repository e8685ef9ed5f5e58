package intan

import (
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// jump says that so many samples are missing before a stored one. It is negative where the numbers start again.
type jump struct{ stored, missing int64 }

type jumps []jump

// findJumps reads the hardware's sample numbers. It reads only the ends of a stretch whose numbers add up.
func findJumps(info *recording.Info, numbers recording.Track, samples int64) (found jumps, err error) {
	const stretch = 1 << 14
	buffer := make([]float64, min(stretch+1, samples))
	read := func(first, n int64) error { return numbers.Read([]int{0}, first, [][]float64{buffer[:n]}) }
	apart := func(a, b float64) int64 { return int64(int32(int64(b) - int64(a))) } // the counter wraps after a day or so
	for first := int64(0); first+1 < samples; first += stretch {
		n := min(stretch+1, samples-first)
		if err := read(first, 1); err != nil {
			return nil, err
		}
		opening := buffer[0]
		if err := read(first+n-1, 1); err != nil {
			return nil, err
		}
		if apart(opening, buffer[0]) == n-1 {
			continue
		}
		if err := read(first, n); err != nil {
			return nil, err
		}
		for i := int64(1); i < n; i++ {
			if step := apart(buffer[i-1], buffer[i]); step != 1 && step != 0 {
				found = append(found, jump{first + i, step - 1})
			}
		}
		if len(found) >= recording.MaxSpans {
			return nil, fmt.Errorf("has more than %d jumps in its sample numbers, which is the limit: it is damaged, so copy it again", recording.MaxSpans)
		}
	}
	if at := slices.IndexFunc(found, func(j jump) bool { return j.missing < 0 }); at >= 0 {
		info.Warnf("the sample numbers step backwards at sample %d: what follows is placed after it, as a new stretch", found[at].stored)
	}
	return found, nil
}

// spans returns the time line of so many samples, taken once in every so many of the amplifiers'.
func (found jumps) spans(every, samples int64) ([]recording.Span, error) {
	var line recording.Timeline
	var placed, missing int64
	for _, j := range found {
		stored := min((j.stored+every-1)/every, samples)
		if err := line.Append(stored - placed); err != nil {
			return nil, err
		}
		placed, missing = stored, missing+max(j.missing, 0)
		line.Break()
		if err := line.Seek(float64(stored) + math.Round(float64(missing)/float64(every))); err != nil {
			return nil, err
		}
	}
	err := line.Append(samples - placed)
	return line.Spans, err
}
