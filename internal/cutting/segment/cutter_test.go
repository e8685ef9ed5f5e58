package segment

import (
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

const rate = 200

type stretch struct{ start, stop int64 }

// A short gap, a long one, a stretch of three samples, and two epochs that touch.
var stretches = []stretch{{7, 5000}, {5030, 9000}, {20000, 20003}, {30000, 33000}, {33000, 41234}}

var variants = [][]string{
	{"--atom-length=0.2s"},
	{"--atom-length=0.25s", "--resample=77", "--notch=50"},
	{"--atom-length=0.1s", "--resample=500", "--lowpass=30"},
	{"--atom-length=0.2s", "--causal", "--trial-length=0.3s"},
	{"--atom-length=0.2s", "--group=4"},
	{"--atom-length=0.25s", "--resample=77", "--group=1,5", "--group=[23]"},
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// chunksOf cuts six channels of noise into chunks of random sizes up to most.
func chunksOf(most int64) (chunks []*schemas.Chunk) {
	sizes := rand.New(rand.NewPCG(uint64(most), 0))
	for i, s := range stretches {
		for first := s.start; first < s.stop; first = chunks[len(chunks)-1].Stop() {
			chunk := &schemas.Chunk{Origin: schemas.Origin{Recording: "r", RateHz: rate}, FirstSample: first, Stored: true}
			stop := min(first+1+sizes.Int64N(most), s.stop)
			for c := range 6 {
				samples := make([]float64, stop-first)
				for n := range samples {
					samples[n] = rand.New(rand.NewPCG(uint64(c), uint64(first)+uint64(n))).NormFloat64()
				}
				chunk.Channels = append(chunk.Channels, schemas.ChunkChannel{Name: strconv.Itoa(c), Unit: "uV", Samples: samples})
			}
			if stop == s.stop && i == len(stretches)-1 {
				chunk.Boundary = schemas.BoundaryEnd
			} else if stop == s.stop && stretches[i+1].start == stop {
				chunk.Boundary = schemas.BoundaryBreak
			}
			chunks = append(chunks, chunk)
		}
	}
	return chunks
}

func cutAll(s *settings.Settings, cursors map[string]Cursor, chunks []*schemas.Chunk) (pieces []Piece) {
	cutter := must(NewCutter(s, cursors))
	for _, chunk := range chunks {
		pieces = append(pieces, must(cutter.Push(chunk))...)
	}
	return pieces
}

func rowsOf(pieces []Piece) (rows []schemas.Trial) {
	for _, p := range pieces {
		rows = append(rows, p.Rows...)
	}
	return rows
}

func TestEachSampleLiesInOneCore(t *testing.T) {
	for _, args := range variants {
		s := must(settings.Parse(args...))
		g := must(s.Geometry(rate))
		covered, after, missing := map[string]map[int64]int{}, map[string]int64{}, map[string]int64{}
		for _, trial := range rowsOf(cutAll(s, nil, chunksOf(700))) {
			if trial.After != after[trial.Channel] || trial.CoreStart-trial.Start < 2*g.AtomLength ||
				trial.Start+int64(len(trial.Samples))-trial.CoreStop != 2*g.AtomLength || trial.Samples[0] != 0 {
				t.Fatalf("%v: the trial at %d is not chained, or lacks tapered margins", args, trial.CoreStart)
			}
			if after[trial.Channel] = trial.CoreStop; covered[trial.Channel] == nil {
				covered[trial.Channel] = map[int64]int{}
			}
			for n := trial.CoreStart; n < trial.CoreStop; n++ {
				covered[trial.Channel][n]++
			}
			for gap := range slices.Chunk(trial.Gaps, 3) {
				missing[trial.Channel] += gap[1] - gap[0]
			}
		}
		if len(covered) != 6 {
			t.Fatalf("%v: %d channels have trials", args, len(covered))
		}
		for name, counts := range covered {
			for _, s := range stretches {
				for n := g.FitSample(s.start); n < g.FitSample(s.stop); n++ {
					if counts[n] != 1 {
						t.Fatalf("%v: sample %d of channel %s lies in %d cores", args, n, name, counts[n])
					}
				}
			}
			if want := int64(30 + 11000 + 9997); math.Abs(float64(missing[name]-want)) > 3 {
				t.Errorf("%v: channel %s has gaps of %d samples, want %d", args, name, missing[name], want)
			}
		}
	}
}

func TestChunkSizeAndRepeatsChangeNothing(t *testing.T) {
	for _, args := range variants {
		s := must(settings.Parse(args...))
		want := cutAll(s, nil, chunksOf(1<<20))
		for _, most := range []int64{3, 211, 4000} {
			var chunks []*schemas.Chunk
			for part := range slices.Chunk(chunksOf(most), 3) {
				chunks = append(append(chunks, part...), part...)
			}
			if !reflect.DeepEqual(cutAll(s, nil, chunks), want) {
				t.Errorf("%v: chunks of up to %d samples give other trials", args, most)
			}
		}
	}
}

func TestRestartFromAnyCursorGivesTheSameTrials(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, args := range variants {
		s := must(settings.Parse(args...))
		g, chunks := must(s.Geometry(rate)), chunksOf(150)
		all := cutAll(s, nil, chunks)
		restarts := 12
		if testing.Short() {
			restarts = 2
		}
		for range restarts {
			published := rng.IntN(len(all))
			cursors := map[string]Cursor{}
			for _, p := range all[:published] {
				maps.Copy(cursors, p.Cursors)
			}
			unacked := slices.DeleteFunc(slices.Clone(chunks), func(c *schemas.Chunk) bool {
				return !slices.ContainsFunc(c.Channels, func(channel schemas.ChunkChannel) bool {
					cursor := cursors[channel.Name]
					return cursor.KeepFrom(g) < c.Stop()
				})
			})
			if got := cutAll(s, cursors, unacked); !reflect.DeepEqual(byChannel(got), byChannel(all[published:])) {
				t.Fatalf("%v: a restart after %d of %d pieces gives other trials", args, published, len(all))
			}
		}
	}
}

// byChannel leaves out the count of peers, which only weighs trials in learning.
func byChannel(pieces []Piece) map[string][]schemas.Trial {
	trials := map[string][]schemas.Trial{}
	for _, trial := range rowsOf(pieces) {
		trial.Peers = 0
		trials[trial.Channel] = append(trials[trial.Channel], trial)
	}
	return trials
}

func TestARefusedChunkChangesNothing(t *testing.T) {
	s, chunks := must(settings.Parse(variants[0]...)), chunksOf(500)
	cutter := must(NewCutter(s, nil))
	pieces := must(cutter.Push(chunks[0]))
	many := make([]schemas.ChunkChannel, maxChannels)
	for i := range many {
		many[i] = schemas.ChunkChannel{Name: "extra" + strconv.Itoa(i), Samples: []float64{1}}
	}
	for fault, spoil := range map[string]func(*schemas.Chunk){
		"is now at 300 Hz": func(c *schemas.Chunk) { c.RateHz = 300 },
		`is now in "mV"`:   func(c *schemas.Chunk) { c.Channels[5].Unit = "mV" },
		"too slow":         func(c *schemas.Chunk) { c.RateHz = 1 },
		"pass the limits":  func(c *schemas.Chunk) { c.Channels = many },
	} {
		bad := *chunks[1]
		bad.Channels = slices.Clone(bad.Channels)
		spoil(&bad)
		if _, err := cutter.Push(&bad); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("want an error with %q, got %v", fault, err)
		}
	}
	for _, chunk := range chunks[1:] {
		pieces = append(pieces, must(cutter.Push(chunk))...)
	}
	if !reflect.DeepEqual(pieces, cutAll(s, nil, chunks)) {
		t.Error("refused chunks changed the trials")
	}
}

func TestBatchesDependOnTheSignalAlone(t *testing.T) {
	s := must(settings.Parse(variants[0]...))
	batches := func(most int64) (parcels []*Parcel) {
		cutter, batcher := must(NewCutter(s, nil)), new(Batcher)
		for _, chunk := range chunksOf(most) {
			parcels = append(parcels, batcher.Add(chunk, must(cutter.Push(chunk)))...)
		}
		return parcels
	}
	want := batches(1 << 20)
	if !reflect.DeepEqual(batches(90), want) {
		t.Error("the size of chunks changes the batches")
	}
	last := want[len(want)-1]
	if len(want) < 2 || want[0].Batch.Final || !last.Batch.Final || slices.ContainsFunc(slices.Collect(maps.Values(last.Cursors)), func(c Cursor) bool { return c.Open }) {
		t.Errorf("of %d batches only the last should be final, and close its channels", len(want))
	}
}
