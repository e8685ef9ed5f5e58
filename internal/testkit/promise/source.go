package promise

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/acscflow/acscflow/schemas"
)

// The simulated signal is one channel of noise, with a spike of SpikeUV at each sample whose number is SpikeAt more than a multiple of SpikeEvery.
const (
	Rate       = 100
	SpikeEvery = 170
	SpikeAt    = 60
	SpikeUV    = 100
)

// Epoch is when the simulated sources start, unless they say otherwise.
var Epoch = time.Date(2026, 1, 31, 9, 0, 0, 0, time.UTC)

// Source is a simulated amplifier.
type Source struct {
	Name, Run string
	Seed      uint64
	Unit      string // mV, or else the values are in uV
	Start     time.Time
	Stored    bool
}

// Seconds returns the duration of some samples.
func Seconds(samples int64) time.Duration { return time.Duration(samples) * (time.Second / Rate) }

func gain(unit string) float64 {
	if unit == "mV" {
		return 1e-3
	}
	return 1
}

// Samples returns values that depend on the seed and their numbers alone.
func (s Source) Samples(first, stop int64) []float64 {
	samples := make([]float64, stop-first)
	for i := range samples {
		n := first + int64(i)
		u := float64(n%SpikeEvery-SpikeAt) / 3
		wave := math.Exp(-u*u) - 0.4*math.Exp(-(u-3)*(u-3)/4)
		samples[i] = float64(float32(gain(s.Unit) * (SpikeUV*wave + 4*rand.New(rand.NewPCG(s.Seed, uint64(n))).NormFloat64())))
	}
	return samples
}

// Chunk returns some samples as the source would publish them.
func (s Source) Chunk(first, stop int64, boundary schemas.Boundary) *schemas.Chunk {
	return &schemas.Chunk{
		Origin: schemas.Origin{Recording: s.Name, RateHz: Rate, StartTime: s.Start}, Run: s.Run, FirstSample: first, Boundary: boundary, Stored: s.Stored,
		Channels: []schemas.ChunkChannel{{Name: "a", Unit: s.Unit, Samples: s.Samples(first, stop)}},
	}
}

// Chunks returns a chunk for each second, and the boundary with the last.
func (s Source) Chunks(first, stop int64, boundary schemas.Boundary) (chunks []*schemas.Chunk) {
	for ; first < stop; first += Rate {
		chunks = append(chunks, s.Chunk(first, min(first+Rate, stop), schemas.BoundaryNone))
	}
	chunks[len(chunks)-1].Boundary = boundary
	return chunks
}

// Frames returns some samples as Flags describes them.
func (s Source) Frames(first, stop int64) (data []byte) {
	for _, value := range s.Samples(first, stop) {
		data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(value)))
	}
	return data
}

// Flags tell an ingest the source's name, and how to read its frames.
func (s Source) Flags(path string, more ...string) []string {
	return append([]string{path, "--recording", s.Name, "--rate", fmt.Sprint(Rate), "--dtype", "float32", "--n-channels", "1", "--unit", s.Unit}, more...)
}

// Lines returns some samples as CSV, with a header before sample 0. The stamps run slow by a share.
func (s Source) Lines(first, stop int64, slow float64) (text []byte) {
	if first == 0 {
		text = []byte("timestamp,a\n")
	}
	for i, value := range s.Samples(first, stop) {
		text = fmt.Appendf(text, "%.6f,%g\n", float64(s.Start.Unix())+float64(first+int64(i))/Rate*(1+slow), value)
	}
	return text
}
