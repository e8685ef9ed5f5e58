package promise

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// Stall is the segmenter's --stall that Play relies on, on a pipeline from StartHasty.
const Stall = 150 * time.Millisecond

// player is one kind of source, and the model of what its name must hold.
type player interface {
	operations() map[string]func()
	// settle has all that was sent stored, and returns the runs so far.
	settle() []*Run
}

type stage struct {
	*Pipeline
	tb   testing.TB
	name string
	rng  *rand.Rand
	runs []*Run
}

// length is enough samples for some spikes, and seldom a whole number of anything.
func (s *stage) length() int64 { return 4*SpikeEvery + s.rng.Int64N(15*Rate) }

// Play draws ordinary operations of a kind of source, and checks the promise after each, or after a few that overlap.
// It may run beside others on one pipeline.
func (p *Pipeline) Play(t testing.TB, kind string, seed uint64, steps int) {
	t.Helper()
	s := &stage{Pipeline: p, tb: t, name: fmt.Sprint(kind, " ", seed), rng: rand.New(rand.NewPCG(seed, uint64(len(kind))))}
	source := Kinds[kind](s)
	operations := source.operations()
	operations["restart the segmenter"] = p.RestartSegmenter
	operations["add a segmenter"] = p.AddSegmenter
	operations["replace the sink"] = p.ReplaceSink
	operations["back up the folder"] = p.BackUp
	names := slices.Sorted(maps.Keys(operations))
	var deck, done []string // each operation comes up once before any does again
	for range steps {
		// A check lets the pipeline come to rest, which would hide what happens to samples that are on their way.
		for range 1 + s.rng.IntN(3) {
			if len(deck) == 0 {
				deck = slices.Clone(names)
				s.rng.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
			}
			done = append(done, deck[0])
			operations[deck[0]]()
			deck = deck[1:]
		}
		p.Expect(t, s.name, source.settle()...)
		if t.Failed() {
			t.Fatalf("%s, after %q", s.name, done)
		}
	}
}

// Kinds are the sources that Play knows.
var Kinds = map[string]func(*stage) player{"publisher": newPublishers, "file": newFile, "standard input": newPipe, "damaged file": newDamaged}
