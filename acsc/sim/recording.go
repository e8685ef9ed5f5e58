package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// RecordingSettings describes one continuous channel. Events and artifacts fall at random, at least
// one atom's length apart, so that each can be told from the others.
type RecordingSettings struct {
	Length           int         // samples
	Atoms            [][]float64 // see SpikeWave, Spindle and Shapes
	Events           int         // in all; the atoms share them equally
	MinPeak, MaxPeak float64     // an event's peak magnitude is uniform between these
	Noise            float64     // sd of the background
	Pink             bool        // a 1/f background instead of a white one
	Artifacts        int         // bursts of white noise
	ArtifactLength   int         // samples; each lasts between half of this and all of it
	ArtifactNoise    float64     // their sd
	Seed             uint64
}

// Span is the samples from Start up to, but not including, End.
type Span struct{ Start, End int }

// Recording is a simulated channel with its truth, in order of time.
type Recording struct {
	Signal    []float64
	Events    []Event
	Artifacts []Span
}

// NewRecording simulates a channel.
func NewRecording(s RecordingSettings) (*Recording, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	rng := rand.New(rand.NewPCG(s.Seed, 2))
	r := &Recording{Signal: make([]float64, s.Length)}
	if s.Pink {
		addPink(rng, r.Signal, s.Noise)
	} else {
		addWhite(rng, r.Signal, s.Noise)
	}
	// Items lie end to end in random order, and the spare samples are dealt at random between them.
	slack := make([]int, s.Events+s.Artifacts)
	for i := range slack {
		slack[i] = rng.IntN(s.spare() + 1)
	}
	slices.Sort(slack)
	taken, longest := 0, s.longestAtom()
	for i, item := range rng.Perm(len(slack)) {
		start := taken + slack[i]
		if item < s.Events {
			k := item % len(s.Atoms)
			r.plant(k, s.Atoms[k], start, s.MinPeak+(s.MaxPeak-s.MinPeak)*rng.Float64())
			taken += 2 * longest
			continue
		}
		end := start + s.ArtifactLength - rng.IntN(s.ArtifactLength/2+1)
		addWhite(rng, r.Signal[start:end], s.ArtifactNoise)
		r.Artifacts = append(r.Artifacts, Span{start, end})
		taken += s.ArtifactLength + longest
	}
	return r, nil
}

func (r *Recording) plant(k int, atom []float64, onset int, height float64) {
	peak := shape.Peak(atom)
	value := height / math.Abs(atom[peak])
	floats.AddScaled(r.Signal[onset:onset+len(atom)], value, atom)
	r.Events = append(r.Events, Event{Atom: k, Onset: onset, Peak: onset + peak, Value: value})
}

func (s RecordingSettings) longestAtom() int {
	longest := 0
	for _, atom := range s.Atoms {
		longest = max(longest, len(atom))
	}
	return longest
}

func (s RecordingSettings) spare() int {
	return s.Length - (2*s.Events+s.Artifacts)*s.longestAtom() - s.Artifacts*s.ArtifactLength
}

func (s RecordingSettings) check() error {
	switch {
	case s.Length < 1 || min(s.Events, s.Artifacts, s.ArtifactLength) < 0:
		return fmt.Errorf("%d samples, %d events and %d artifacts of %d samples: the first must be positive, and none negative",
			s.Length, s.Events, s.Artifacts, s.ArtifactLength)
	case s.Events > 0 && len(s.Atoms) == 0:
		return fmt.Errorf("%d events need at least one atom", s.Events)
	case s.spare() < 0:
		return fmt.Errorf("%d events and %d artifacts need %d samples: ask for fewer, or for a longer recording",
			s.Events, s.Artifacts, s.Length-s.spare())
	}
	return checkAtoms(s.Atoms, s.Length)
}
