//go:build unix

package processes

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

type badMessage struct {
	subject  string
	data     []byte
	checksum string
	reason   string // a part of it
}

func encoded(t *testing.T, message interface{ Encode() ([]byte, error) }) []byte {
	t.Helper()
	data, err := message.Encode()
	rig.Check(t, err)
	return data
}

func chunk(t *testing.T, recording string, rate float64, first int64, samples []float64, boundary schemas.Boundary) []byte {
	t.Helper()
	return encoded(t, &schemas.Chunk{
		Origin: schemas.Origin{Recording: recording, RateHz: rate}, FirstSample: first, Boundary: boundary,
		Channels: []schemas.ChunkChannel{{Name: "a", Samples: samples}},
	})
}

// spoilt returns the ways in which any message can go bad.
func spoilt(t *testing.T, subject string, good []byte) []badMessage {
	t.Helper()
	flipped := slices.Clone(good)
	flipped[len(flipped)*2/3] ^= 4
	// The format is stated as a string of length 1.
	newer := bytes.ReplaceAll(good, []byte("\x01\x00\x00\x001\x00"), []byte("\x01\x00\x00\x009\x00"))
	return []badMessage{
		{subject, nil, "", "not an Arrow IPC stream"},
		{subject, []byte("hello world"), "", "not an Arrow IPC stream"},
		{subject, good[:len(good)/2], "", "cut short"},
		{subject, flipped, schemas.Checksum(good), "checksum"},
		{subject, newer, "", "this release reads version 1"},
		{subject, append([]byte{0xff, 0xff, 0xff, 0xff, 0xf8, 0xff, 0xff, 0x7f}, good[8:]...), "", "a frame of 2147483640 bytes"},
		{subject, append(slices.Clone(good), make([]byte, 4<<20-len(good))...), "", ""}, // as large as the broker takes
	}
}

func badMessages(t *testing.T, samples []float64) []badMessage {
	frame := schemas.Frame{Origin: schemas.Origin{Recording: "bad", RateHz: 250}, Up: 1, Down: 1, AtomLength: 125, Settings: "{}"}
	head := schemas.TrialHead{Channel: "a", CoreStop: 500, Scale: 1}
	batch := func(change func(*schemas.Frame)) []byte {
		b := &schemas.Batch{Frame: frame, Trials: []schemas.Trial{{TrialHead: head, Samples: make([]float32, 5000), Peers: 1}}}
		change(&b.Frame)
		return encoded(t, b)
	}
	result := encoded(t, &schemas.Result{Frame: frame, Model: "m", DictionaryVersion: 1, Trials: []schemas.CodedTrial{{TrialHead: head, Stride: 1, Weights: make([]float32, 500)}}})
	raw := chunk(t, "bad", 250, 0, samples[:500], schemas.BoundaryNone)
	return slices.Concat(
		spoilt(t, "acsc.raw.bad", raw), spoilt(t, "acsc.trials.bad", batch(func(*schemas.Frame) {})), spoilt(t, "acsc.results.bad", result),
		[]badMessage{
			{"acsc.raw.night", []byte("amid a good recording"), "", "not an Arrow IPC stream"},
			{"acsc.raw.bad", result, "", `where "chunk" belongs`},
			{"acsc.raw.other", raw, "", "belongs on acsc.raw.bad"},
			{"acsc.raw.EEG.1", raw, "", "publish on acsc.raw.EEG%2E1"},
			{"acsc.raw.*", raw, "", "publish on acsc.raw.%2A"},
			{"acsc.raw.%zz", raw, "", "not escaped"},
			{"acsc.raw.slow", chunk(t, "slow", 0.5, 0, samples, schemas.BoundaryEnd), "", "Hz"},
			{"acsc.raw.fast", chunk(t, "fast", 1e9, 0, samples, schemas.BoundaryEnd), "", ""},
			{"acsc.trials.bad", batch(func(f *schemas.Frame) { f.Settings = "[" }), "", "not a segmenter's"},
			{"acsc.trials.bad", batch(func(f *schemas.Frame) { f.RateHz = 100 }), "", "holds atoms at 250 Hz"},
			{"acsc.trials.bad", batch(func(f *schemas.Frame) { f.AtomLength = 4000 }), "", "4000"},
		})
}

func publish(t *testing.T, p *rig.Pipeline, m badMessage) {
	t.Helper()
	msg := &nats.Msg{Subject: m.subject, Data: m.data}
	if m.checksum != "" {
		msg.Header = nats.Header{schemas.ChecksumHeader: {m.checksum}}
	}
	_, err := p.Bus().JS.PublishMsg(t.Context(), msg)
	rig.Check(t, err)
}

func expectModestMemory(t *testing.T, stages []*rig.Process) {
	t.Helper()
	for _, stage := range stages {
		if mapped := stage.Metric("go_memstats_sys_bytes"); mapped > 300e6 { // it never falls, so it is the peak
			t.Errorf("%s took %.0f MB", stage, mapped/1e6)
		}
	}
}

func TestBadMessagesBecomeDeadLettersWhileARecordingFlowsOn(t *testing.T) {
	long(t)
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 2, 120, 13)
	p := rig.Started(t, frozen...)
	stages := p.StartStages("segmenter --stall 1h", "fitter", "sink")
	// A file, since on a slow machine these steps would look to standard input like a live source that pauses.
	input, err := os.Create(filepath.Join(t.TempDir(), "night.bin"))
	rig.Check(t, err)
	send(t, input, signal, 0, 20)
	ingest := p.Ingest(input.Name(), signal, "--follow", "--stop", "120").Start()
	bad := badMessages(t, signal.Channels[0])
	p.CatchUp()
	for i, m := range bad {
		send(t, input, signal, 20+3*i, 23+3*i)
		publish(t, p, m)
		s := p.Until("a dead letter for "+m.subject+": "+m.reason, func(s *monitor.Snapshot) bool { return s.DeadLetters > uint64(i) })
		letter := s.LatestDead[len(s.LatestDead)-1]
		if letter.Subject != m.subject || letter.Reason == "" || !strings.Contains(letter.Reason, m.reason) {
			t.Errorf("message %d on %s: got %+v, want the reason %q", i, m.subject, letter, m.reason)
		}
		kept, err := p.Bus().Peek(t.Context(), bus.Dead, bus.Dead.Subjects(), s.DeadLetters)
		if rig.Check(t, err); len(m.data) < 1<<20 && !bytes.Equal(kept.Data, m.data) {
			t.Errorf("message %d is not kept as it came", i)
		}
	}
	send(t, input, signal, 20+3*len(bad), 120)
	rig.Check(t, input.Close())
	ingest.Succeeds()
	if s := p.Drain(); s.DeadLetters != uint64(len(bad)) {
		t.Errorf("%d dead letters for %d bad messages", s.DeadLetters, len(bad))
	}
	rig.ReadTables(t, p.Out).Equal(rig.ReadTables(t, signal.Run(t, append(frozen, signal.File(t, "night"))...)))
	expectModestMemory(t, stages)
	if status := p.Command("status").Start().Succeeds(); !strings.Contains(status, "acsc.trials.bad: ") {
		t.Errorf("status shows no reasons:\n%s", status)
	}
}

// Without a checksum, a flipped bit may leave a message that is valid and absurd.
func TestAbsurdSignalsAndUncheckedBitFlipsStopNoStage(t *testing.T) {
	long(t)
	p, signal := rig.Started(t, "--warm-up", "10s"), rig.Simulate(t, 250, 1, 70, 14)
	stages := p.StartStages("segmenter --stall 200ms", "fitter", "sink")
	for name, change := range map[string]func(int, float64) float64{
		"zero":     func(int, float64) float64 { return 0 },
		"nan":      func(int, float64) float64 { return math.NaN() },
		"infinite": func(i int, x float64) float64 { return x / float64(i%100) },
		"tiny":     func(_ int, x float64) float64 { return x * 1e-44 },
		"huge":     func(_ int, x float64) float64 { return x * 1e36 },
		"beyond":   func(_ int, x float64) float64 { return x * 1e300 },
		"leap":     func(i int, x float64) float64 { return x * math.Pow(1e30, float64(i/4000)) },
		"sieve":    func(i int, x float64) float64 { return x + 0/float64(i%2) },
	} {
		samples := make([]float64, 30*250)
		for i := range samples {
			samples[i] = change(i, signal.Channels[0][i])
		}
		publish(t, p, badMessage{subject: "acsc.raw." + name, data: chunk(t, name, 250, 0, samples, schemas.BoundaryEnd)})
	}
	rng := rand.New(rand.NewPCG(14, 0))
	for i := range int64(300) {
		data := chunk(t, "flipped", 250, 20*i, signal.Channels[0][20*i:20*i+20], schemas.BoundaryNone)
		data[rng.IntN(len(data))] ^= 1 << rng.IntN(8)
		publish(t, p, badMessage{subject: "acsc.raw.flipped", data: data})
	}
	p.Ingest(signal.File(t, "night"), signal).Start().Succeeds()
	t.Logf("%d dead letters", p.Drain().DeadLetters)
	tables := rig.ReadTables(t, p.Out)
	tables.Covers("night", signal)
	tables.Consistent()
	expectModestMemory(t, stages)
}

func TestATrialTooLargeForAMessageIsADeadLetter(t *testing.T) {
	long(t)
	p, signal := rig.New(t, rig.Frozen(t)...), rig.Simulate(t, 250, 1, 200, 15)
	p.Broker.Args = append(p.Broker.Args, "--config", writeFile(t, "nats.conf", "max_payload: 128KB"))
	p.Broker.Start()
	p.StartStages("segmenter --trial-length 150s", "fitter", "sink")
	p.Ingest(signal.File(t, "night"), signal).Start().Succeeds()
	if s := p.Drain(); s.DeadLetters != 1 || !strings.Contains(s.LatestDead[0].Reason, "shorten --trial-length") {
		t.Errorf("dead letters: %+v", s.LatestDead)
	}
}
