package xdf

import (
	"math"
	"sort"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/stamps"
)

// offset is a period of the stream's clock over which it kept one distance from the recorder's.
type offset struct {
	sample          int64 // read when it was first measured
	from, to, value float64
}

func (s *stream) addOffset(time, value float64) {
	const mostOffsets, precision = 1 << 14, 1e-3 // seconds
	if !(math.Abs(time) < 1e30 && math.Abs(value) < 1e30) {
		return
	}
	if n := len(s.offsets); n > 0 && math.Abs(value-s.offsets[n-1].value) < precision*float64(1+n/64) && time >= s.offsets[n-1].to {
		s.offsets[n-1].to = time
	} else if n < mostOffsets {
		s.offsets = append(s.offsets, offset{s.samples, time, time, value})
	}
}

// offsetAt returns what turns a stamp into the recorder's time. Offsets are measured only every few seconds,
// so beside a reset of the clock, the one that was measured nearest in that clock's time is right.
func (s *stream) offsetAt(sample int64, time float64) float64 {
	next := sort.Search(len(s.offsets), func(i int) bool { return s.offsets[i].sample > sample })
	value, nearest := 0.0, math.Inf(1)
	for _, o := range s.offsets[max(next-2, 0):min(next+1, len(s.offsets))] {
		if distance := max(o.from-time, time-o.to, 0); distance <= nearest {
			value, nearest = o.value, distance
		}
	}
	return value
}

// pace returns the recorder's seconds in one of the stream's. Resets of the clock do not count.
func (s *stream) pace() float64 {
	const largestDrift = 0.1 // seconds, from one offset to the next
	var gained, elapsed float64
	for i, o := range s.offsets {
		if i+1 < len(s.offsets) && math.Abs(s.offsets[i+1].value-o.value) < largestDrift && s.offsets[i+1].from >= o.to {
			gained += s.offsets[i+1].value - o.value
			elapsed += s.offsets[i+1].from - o.from
		}
	}
	return 1 + gained/max(elapsed, 1)
}

func (s *stream) scale(rate float64) stamps.Scale {
	return stamps.Scale{Step: 1 / rate, Start: s.start, Offset: s.offsetAt}
}

// warnOfClock compares the samples' times with their stamps. The rate stays as it is, since a dictionary belongs to one.
func (s *stream) warnOfClock(info *recording.Info, rate float64) {
	name := recording.Quote(s.name)
	if s.clock.Resets() > 0 {
		info.Warnf("the clock of %s jumps back with no offset to explain it: what follows is placed after, as a new stretch", name)
	}
	if !s.clock.Settle() {
		return
	}
	stray, shown := s.clock.Stray(s.scale(rate), rate), s.clock.Rate(s.pace())
	change, changes := s.clock.Change()
	switch drift := math.Abs(shown/rate-1) * float64(s.samples) / rate; {
	case changes:
		info.Warnf("the stream %s is read at %g Hz, but its stamps change from %.4g Hz to %.4g Hz near sample %d, so event times drift from them", name, rate, 1/change.Before, 1/change.After, change.Sample)
	case stray > 0 && drift > stray/2:
		info.Warnf("the stream %s is read at %g Hz, but its stamps show %.9g Hz, so event times drift from them by up to %.2g s: pass --rate %.9[3]g to follow the stamps", name, rate, shown, stray)
	case stray > 0:
		info.Warnf("the stamps of %s keep no steady rate, so event times differ from them by up to %.2g s", name, stray)
	}
}
