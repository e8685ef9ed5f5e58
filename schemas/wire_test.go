package schemas_test

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/schemas"
)

var (
	origin = schemas.Origin{Recording: "bed 4/näght", RateHz: 29999.43, StartTime: time.Date(2026, 1, 31, 9, 0, 0, 5000, time.UTC), Reference: "average"}
	frame  = schemas.Frame{Origin: origin, Up: 1, Down: 30, AtomLength: 4, Settings: `{"highpass":"1"}`, Final: true, LowHz: 1}
	head   = schemas.TrialHead{Channel: "EEG Fp1-Ref", Unit: "uV", CoreStart: 10, CoreStop: 14, After: 3, Scale: 2.5, Gaps: []int64{90, 300, 1}}

	chunk = &schemas.Chunk{Origin: origin, FirstSample: 1 << 40, Boundary: schemas.BoundaryBreak, Stored: true, Channels: []schemas.ChunkChannel{
		{Name: "C3..", Unit: "mV", Samples: []float64{0.1, -2, 3e9}}, {Name: "*", Samples: []float64{4, 5, 6}},
	}}
	batch = &schemas.Batch{Frame: frame, Trials: []schemas.Trial{
		{TrialHead: head, Start: 8, Samples: []float32{0, 0, 1, -2, 3, 4, 5, 0}, Masked: []int64{0, 2}, Noise: 0.5, Peers: 2},
	}}
	result = &schemas.Result{
		Frame: frame, Model: "m@1000Hz", DictionaryVersion: 7, Lambda: 1.25,
		Atoms: []schemas.ResultAtom{{ID: 5, PeakIndex: 1, Waveform: []float64{0, 0.8, -0.6, 0}}},
		Trials: []schemas.CodedTrial{{
			TrialHead: head, Lambda: 3, Energy: 30, ResidualEnergy: 4, Stride: 2, Weights: []float32{1, 0.5},
			ActivationAtoms: []int32{5}, ActivationOnsets: []int64{10}, ActivationValues: []float64{2},
			EventAtoms: []int32{5}, EventPeaks: []int64{11}, EventAmplitudes: []float64{1.6}, EventScores: []float64{6}, EventWeights: []float64{0.75},
		}},
	}
)

type message interface{ Encode() ([]byte, error) }

var kinds = []struct {
	name    string
	example message
	decode  func([]byte) (message, error)
}{
	{"chunk", chunk, func(data []byte) (message, error) { return schemas.DecodeChunk(data) }},
	{"batch", batch, func(data []byte) (message, error) { return schemas.DecodeBatch(data) }},
	{"result", result, func(data []byte) (message, error) { return schemas.DecodeResult(data) }},
}

func encode(t testing.TB, m message) []byte {
	t.Helper()
	data, err := m.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestMessagesComeBackAsTheyWent(t *testing.T) {
	for _, kind := range kinds {
		if got, err := kind.decode(encode(t, kind.example)); err != nil || !reflect.DeepEqual(got, kind.example) {
			t.Errorf("%s: got %+v, %v", kind.name, got, err)
		}
	}
}

func TestAChunkCarriesItsRunClockAndSettings(t *testing.T) {
	want := *chunk
	want.Run, want.FirstTime, want.Boundary = "boot 7", origin.StartTime.Add(time.Hour), schemas.BoundaryPause
	want.Settings = map[string]string{"preset": "ecg", "notch": "50"}
	if got, err := schemas.DecodeChunk(encode(t, &want)); err != nil || !reflect.DeepEqual(got, &want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

// The files are what format 1 put on the wire, and so what a broker's store may hold. Never rewrite them.
func TestFormat1StillDecodes(t *testing.T) {
	for _, kind := range kinds {
		data, err := os.ReadFile(filepath.Join("testdata", "format1", kind.name+".arrows"))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := kind.decode(data); err != nil || !reflect.DeepEqual(got, kind.example) {
			t.Errorf("%s: got %+v, %v", kind.name, got, err)
		}
	}
}

func TestChunkKeepsMissingValuesAndHalvesExactOnes(t *testing.T) {
	of := func(value float64) *schemas.Chunk {
		return &schemas.Chunk{Origin: origin, Channels: []schemas.ChunkChannel{{Name: "a", Samples: slices.Repeat([]float64{value}, 10000)}}}
	}
	if exact, fine := len(encode(t, of(0.5))), len(encode(t, of(0.1))); fine-exact != 40000 {
		t.Errorf("%d bytes for float32 values and %d for others", exact, fine)
	}
	got, err := schemas.DecodeChunk(encode(t, of(math.NaN())))
	if err != nil || !math.IsNaN(got.Channels[0].Samples[9999]) {
		t.Errorf("NaN did not survive: %v", err)
	}
}

func TestBadMessagesNameTheirFault(t *testing.T) {
	good := encode(t, chunk)
	for fault, data := range map[string][]byte{
		"acscflow.format": []byte(strings.Replace(string(good), "\x01\x00\x00\x001\x00", "\x01\x00\x00\x009\x00", 1)),
		"acscflow.kind":   encode(t, batch),
		"follow the end":  append(slices.Clone(good), good...),
	} {
		if _, err := schemas.DecodeChunk(data); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("want an error with %q, got %v", fault, err)
		}
	}
	for fault, spoil := range map[string]func(*schemas.Chunk){
		"rate":         func(c *schemas.Chunk) { c.RateHz = math.NaN() },
		"recording":    func(c *schemas.Chunk) { c.Recording = "" },
		"first_sample": func(c *schemas.Chunk) { c.FirstSample = -1 },
		"twice":        func(c *schemas.Chunk) { c.Channels[1].Name = c.Channels[0].Name },
		"samples":      func(c *schemas.Chunk) { c.Channels[1].Samples = nil },
	} {
		bad := *chunk
		bad.Channels = slices.Clone(bad.Channels)
		spoil(&bad)
		if _, err := bad.Encode(); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("want an error with %q, got %v", fault, err)
		}
	}
}

// decodeFrugally fails if decoding allocates out of proportion, which Arrow's reader would on a false length.
func decodeFrugally(t *testing.T, data []byte) (accepted int) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, kind := range kinds {
		if _, err := kind.decode(data); err == nil {
			accepted++
		}
	}
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > 4<<20+200*uint64(len(data)) {
		t.Fatalf("%d bytes of message took %d to decode", len(data), used)
	}
	return accepted
}

func TestDamageNeverPanicsOrBalloons(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	if decodeFrugally(t, []byte("hello world")) > 0 {
		t.Error("text was accepted")
	}
	for _, kind := range kinds {
		good := encode(t, kind.example)
		for range 500 {
			if cut := rng.IntN(len(good) - 8); decodeFrugally(t, good[:cut]) > 0 {
				t.Errorf("a %s cut to %d of %d bytes was accepted", kind.name, cut, len(good))
			}
			flipped := slices.Clone(good)
			flipped[rng.IntN(len(good))] ^= 1 << rng.IntN(8)
			decodeFrugally(t, flipped)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("hello world"))
	for _, kind := range kinds {
		f.Add(encode(f, kind.example))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if decodeFrugally(t, data) > 1 {
			t.Error("one message passed for two kinds")
		}
	})
}

func TestAnyNameIsOneReversibleToken(t *testing.T) {
	seen := map[string]bool{}
	for _, name := range []string{"EEG Fp1-Ref", "C3..", "C3.", "*", ">", "%2A", "a/b", "µ", "x\r\nPUB", "A", "a"} {
		token := schemas.EscapeToken(name)
		back, err := schemas.UnescapeToken(token)
		if err != nil || back != name || strings.ContainsAny(token, ".*> /\r\n") || seen[token] {
			t.Errorf("%q became %q and then %q, %v", name, token, back, err)
		}
		seen[token] = true
	}
	if got := schemas.EventSubject("", "C3.."); got != "acsc.events.*.C3%2E%2E" {
		t.Errorf("got %s", got)
	}
}
