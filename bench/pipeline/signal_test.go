//go:build linux

package pipeline_test

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

// lfp is one channel of a hippocampal field potential: skewed theta that wanders in frequency and height,
// a ripple on its trough, and a 1/f background of about half its size. Coding it is dense: an atom fires on every cycle.
type lfp struct {
	rng          *rand.Rand
	rate         float64
	n            int
	phase, drift float64
	background   [3]float64
}

func (l *lfp) next() float64 {
	if l.n++; l.n%64 == 0 {
		l.drift += 64 / l.rate * (-l.drift + 8*l.rng.NormFloat64()*math.Sqrt(l.rate/2500))
	}
	l.phase += 2 * math.Pi * (8 + l.drift/2) / l.rate
	sin, cos := math.Sincos(l.phase)
	value := 300 * (1 + l.drift/6) * (sin + 0.5*sin*cos)
	if sin < -0.7 {
		value += 150 * (sin + 0.7) * math.Sin(2*math.Pi*140*float64(l.n)/l.rate)
	}
	for i, hz := range [...]float64{2, 15, 110} {
		leak := 2 * math.Pi * hz / l.rate
		l.background[i] += -leak*l.background[i] + math.Sqrt(2*leak)*l.rng.NormFloat64()
		value += 60 * l.background[i]
	}
	return value
}

// recording is a WFDB record on disk. Its gain makes the samples float64, as most amplifiers' do.
type recording struct {
	path                    string
	channels, rate, seconds int
}

func (r recording) samples() float64 { return float64(r.channels * r.rate * r.seconds) }

func simulate(b *testing.B, channels, rate, seconds int) recording {
	sources := make([]lfp, channels)
	for c := range sources {
		sources[c] = lfp{rng: rand.New(rand.NewPCG(uint64(c), 1)), rate: float64(rate), phase: float64(c)}
	}
	return save(b, channels, rate, seconds, func(c, _ int) float64 { return sources[c].next() })
}

// hippocampus plays one real LFP forwards and backwards, each channel from another place.
func hippocampus(b *testing.B, channels, seconds int) recording {
	const rate, peak = 1000, 7000 // Hz, and uV that fit 16 bits
	var options source.Options
	options.Format.Rate = rate
	rec, err := source.Open(b.Context(), testenv.Shared(b, "data/signals/lfp_hippocampus_tort/lfpHFO_1000Hz.npy"), options, nil)
	rig.Check(b, err)
	defer rec.Close()
	lane := rec.Lanes[0]
	read := lane.Buffers(int(rec.Spans(lane)[0].Stop))
	rig.Check(b, rec.Read(lane, 0, read))
	loop := slices.Concat(read[0], read[0])
	slices.Reverse(loop[len(loop)/2:])
	gain := peak / max(slices.Max(loop), -slices.Min(loop))
	return save(b, channels, rate, seconds, func(c, i int) float64 { return gain * loop[(i+c*len(loop)/channels)%len(loop)] })
}

// save asks for each channel's samples in order.
func save(b *testing.B, channels, rate, seconds int, sample func(channel, i int) float64) recording {
	dir := b.TempDir()
	header := fmt.Appendf(nil, "lfp %d %d %d\n", channels, rate, rate*seconds)
	for c := range channels {
		header = fmt.Appendf(header, "lfp.dat 16 4.27/uV 16 0 0 0 0 ch%d\n", c)
	}
	rig.Check(b, os.WriteFile(filepath.Join(dir, "lfp.hea"), header, 0o600))
	file, err := os.Create(filepath.Join(dir, "lfp.dat"))
	rig.Check(b, err)
	out, frame := bufio.NewWriter(file), make([]byte, 2*channels)
	for i := range rate * seconds {
		for c := range channels {
			binary.LittleEndian.PutUint16(frame[2*c:], uint16(int16(4.27*sample(c, i))))
		}
		_, err := out.Write(frame)
		rig.Check(b, err)
	}
	rig.Check(b, out.Flush())
	rig.Check(b, file.Close())
	return recording{filepath.Join(dir, "lfp.hea"), channels, rate, seconds}
}
