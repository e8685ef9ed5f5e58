package acsc_test

import (
	"math"
	"testing"

	"github.com/acscflow/acscflow/acsc"
)

func noiseTrial(sd float64, seed int) acsc.Trial {
	trial := acsc.Trial{Samples: make([]float32, 1000)}
	for i, v := range whiteNoise(len(trial.Samples), sd, uint64(seed)) {
		trial.Samples[i] = float32(v)
	}
	return trial
}

func TestTheLevelIgnoresSpellsButFollowsLastingChange(t *testing.T) {
	var tracker acsc.LevelTracker
	seed := 0
	for _, spell := range []struct {
		name     string
		trials   int
		sd, want float64
	}{
		{"flat", 3, 0, 0},
		{"a noisy first minute", 6, 100, 100},
		{"the next minute", 6, 1, 1},
		{"an hour", 360, 1, 1},
		{"twenty noisy minutes", 120, 30, 1},
		{"ten quiet minutes", 60, 0.001, 1},
		{"a new gain", 400, 5, 5},
	} {
		var level acsc.Level
		for range spell.trials {
			seed++
			trial := noiseTrial(spell.sd, seed)
			// A tracker that was saved and restored must go on as the original does.
			data, err := tracker.MarshalBinary()
			must(t, err)
			var restored acsc.LevelTracker
			must(t, restored.UnmarshalBinary(data))
			if level = tracker.Observe(trial); len(data) > 200 || restored.Observe(trial) != level {
				t.Fatalf("%s: %d bytes restore another tracker", spell.name, len(data))
			}
		}
		if max(math.Abs(level.Scale-spell.want), math.Abs(level.Noise-spell.want)) > 0.1*spell.want {
			t.Errorf("after %s the level is %+v; want %g", spell.name, level, spell.want)
		}
	}
}

func TestADamagedLevelIsRefused(t *testing.T) {
	for _, data := range [][]byte{nil, {9, 0, 0, 0}, {1, 1, 0, 0}, {1, 0, 200, 0}, {1, 1, 0, 0, 0, 0, 0xc0, 0x7f, 0, 0, 0, 0}} {
		wantError(t, new(acsc.LevelTracker).UnmarshalBinary(data), "damaged")
	}
}
