package acsc

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

// Level is the size of a channel's signal in ordinary times, in the channel's unit. It is the unit of
// Dictionary.Lambda, so that channels of any gain can share that.
type Level struct {
	// Scale is the mean magnitude, scaled to equal the standard deviation of a normal signal.
	Scale float64
	// Noise is the standard deviation of the white noise, from the median step between samples.
	Noise float64
}

const (
	// levelHistory values are enough for a quantile, and keep a tracker's state within 200 bytes.
	levelHistory = 24
	// maxLevelStride makes the history reach back 384 trials: an hour, for trials of ten seconds.
	maxLevelStride = 16
	levelVersion   = 1
)

// LevelTracker follows one channel's Level. It takes the lower third of a thinned history of trials, so it
// soon recovers from a noisy start, but rises only when most of the last few hundred trials have.
// The zero value is ready, and a copy is independent of its original.
type LevelTracker struct {
	scales, noises [levelHistory]float32
	count          uint8
	// One trial in 2^thinning enters the history; skip more are to be passed over before the next.
	thinning, skip uint8
}

// Observe takes in a channel's next trial, and returns the level to code it with. That is zero until
// a trial has held some signal.
func (l *LevelTracker) Observe(t Trial) Level {
	if l.skip > 0 {
		l.skip--
	} else {
		inner := t.inner(nil)
		l.remember(trial.MeasureLevel(&inner, new(robust.Sample)))
	}
	if l.count == 0 {
		return Level{}
	}
	return Level{Scale: lowerThird(l.scales, l.count), Noise: lowerThird(l.noises, l.count)}
}

func (l *LevelTracker) remember(level trial.Level) {
	if float32(level.Scale) == 0 {
		return
	}
	if l.count == levelHistory {
		l.makeRoom()
	}
	l.scales[l.count] = float32(min(level.Scale, math.MaxFloat32))
	l.noises[l.count] = float32(min(level.Noise, math.MaxFloat32))
	l.count++
	l.skip = 1<<l.thinning - 1
}

// makeRoom drops every other value or, once the history reaches far enough back, the oldest.
func (l *LevelTracker) makeRoom() {
	if 1<<l.thinning == maxLevelStride {
		copy(l.scales[:], l.scales[1:])
		copy(l.noises[:], l.noises[1:])
		l.count--
		return
	}
	l.count /= 2
	l.thinning++
	for i := range l.count {
		l.scales[i], l.noises[i] = l.scales[2*i+1], l.noises[2*i+1]
	}
}

func lowerThird(history [levelHistory]float32, count uint8) float64 {
	slices.Sort(history[:count])
	return float64(history[count/3])
}

// MarshalBinary returns the tracker's state, in at most 200 bytes.
func (l LevelTracker) MarshalBinary() ([]byte, error) {
	data := []byte{levelVersion, l.count, l.thinning, l.skip}
	for i := range l.count {
		data = binary.LittleEndian.AppendUint32(data, math.Float32bits(l.scales[i]))
		data = binary.LittleEndian.AppendUint32(data, math.Float32bits(l.noises[i]))
	}
	return data, nil
}

var errLevelState = errors.New("the saved channel level is damaged, or from another version: start the channel afresh")

// UnmarshalBinary restores what MarshalBinary returned.
func (l *LevelTracker) UnmarshalBinary(data []byte) error {
	if len(data) < 4 || data[0] != levelVersion {
		return errLevelState
	}
	read := LevelTracker{count: data[1], thinning: data[2], skip: data[3]}
	if read.count > levelHistory || len(data) != 4+8*int(read.count) ||
		math.Exp2(float64(read.thinning)) > maxLevelStride || read.skip >= maxLevelStride {
		return errLevelState
	}
	for i := range int(read.count) {
		scale := math.Float32frombits(binary.LittleEndian.Uint32(data[4+8*i:]))
		noise := math.Float32frombits(binary.LittleEndian.Uint32(data[8+8*i:]))
		if scale == 0 || !config.FiniteSize(float64(scale)) || !config.FiniteSize(float64(noise)) {
			return errLevelState
		}
		read.scales[i], read.noises[i] = scale, noise
	}
	*l = read
	return nil
}
