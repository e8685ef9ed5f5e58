package acsc_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

func marshal(t testing.TB, m *acsc.Model) []byte {
	t.Helper()
	data, err := m.MarshalBinary()
	must(t, err)
	return data
}

func TestASavedModelGoesOnAsBefore(t *testing.T) {
	c, _, _ := smallChannel(t)
	model := learn(t, slowSettings, c.trials)
	follow(t, slowSettings, model, c, 0)
	data := marshal(t, model)
	restored, err := acsc.UnmarshalModel(slowSettings, data)
	must(t, err)
	if !reflect.DeepEqual(restored.Dictionary(), model.Dictionary()) || !bytes.Equal(marshal(t, restored), data) {
		t.Fatal("the restored model differs")
	}
	if len(data) > acsc.MaxModelBytes(slowSettings) {
		t.Errorf("%d bytes, above the stated %d", len(data), acsc.MaxModelBytes(slowSettings))
	}
	d := model.Dictionary()
	var summary, copied acsc.Summary
	codeAll(t, slowSettings, d, c.trials[:3], &summary)
	codeAll(t, slowSettings, d, c.trials[:3], &copied)
	must(t, model.Fold(&summary))
	must(t, restored.Fold(&summary))
	if !bytes.Equal(folded(t, d, &summary), folded(t, d, &copied)) {
		t.Error("Fold changed the summary")
	}
	for k, atom := range model.Dictionary().Atoms {
		if s := sim.Similarity(atom.Waveform, restored.Dictionary().Atoms[k].Waveform); s < 1-1e-9 || slices.Equal(atom.Waveform, d.Atoms[k].Waveform) {
			t.Errorf("atom %d did not move, or moved differently: similarity %v", k, s)
		}
	}
}

func TestADamagedModelIsRefused(t *testing.T) {
	c, _, _ := smallChannel(t)
	data := marshal(t, learn(t, slowSettings, c.trials))
	for i := 0; i < len(data); i += 1 + i/8 {
		flipped := bytes.Clone(data)
		flipped[i] ^= 1 << (i % 8)
		for _, bad := range [][]byte{flipped, data[:i]} {
			_, err := acsc.UnmarshalModel(slowSettings, bad)
			wantError(t, err, "saved model")
		}
	}
	_, err := acsc.UnmarshalModel(acsc.Settings{AtomLength: slowLength + 1}, data)
	wantError(t, err, "make them agree")
}

func TestTwinsMergeAndAnAtomAtTheEdgeIsRecentred(t *testing.T) {
	truth := sim.Spindle(slowLength)
	signal := whiteNoise(20*slowMinute, 1, 1)
	plantEvery(signal, 0, 3*slowRate, 1, always(truth))
	c := cut(t, signal, slowRate, 0, slowLength)
	cutOff := append(slices.Clone(truth[18:]), make([]float64, 18)...)
	for name, start := range map[string][][]float64{"twins": {truth, append([]float64{0}, truth[:slowLength-1]...)}, "edge": {cutOff}} {
		var d acsc.Dictionary
		for k, waveform := range start {
			d.Atoms = append(d.Atoms, acsc.Atom{ID: k, Waveform: waveform})
		}
		model, err := acsc.NewModel(slowSettings, d)
		must(t, err)
		// Stale summaries speak of the atom as it was before it moved.
		last := follow(t, slowSettings, model, c, 2).last()
		if id, similarity := closest(last, truth); len(last.Atoms) != 1 || similarity < 0.99 || id >= len(start) {
			t.Errorf("%s: %d atoms; atom %d has the similarity %.3f", name, len(last.Atoms), id, similarity)
		}
	}
}

// A coder that loses the race to update the model keeps its summary, and adds to it with the newer dictionary.
func TestASummaryOutlivesItsDictionary(t *testing.T) {
	c, d, _ := smallChannel(t)
	blurred := slices.Clone(d.Atoms[0].Waveform)
	for l, noise := range whiteNoise(slowLength, 0.05, 1) {
		blurred[l] += noise
	}
	model, err := acsc.NewModel(slowSettings, acsc.Dictionary{Atoms: []acsc.Atom{{ID: 7, Waveform: blurred}}, Lambda: d.Lambda})
	must(t, err)
	var summary acsc.Summary
	codeAll(t, slowSettings, acsc.Dictionary{Atoms: []acsc.Atom{d.Atoms[1], d.Atoms[0]}, Lambda: d.Lambda}, c.trials, &summary)
	codeAll(t, slowSettings, model.Dictionary(), c.trials[:1], &summary)
	must(t, model.Fold(&summary))
	before := sim.Similarity(blurred, d.Atoms[0].Waveform)
	if _, now := closest(model.Dictionary(), d.Atoms[0].Waveform); summary.Seconds() != 90 || before > 0.96 || now < 0.99 {
		t.Errorf("%g s took the similarity from %.3f to %.3f", summary.Seconds(), before, now)
	}
}

func TestChannelsOfAnyGainShareADictionary(t *testing.T) {
	truth := sim.SpikeWave(slowLength)
	var channels []channel
	var trials []acsc.Trial
	var peaks [][]int
	for seed, gain := range []float64{1e-6, 1, 1e4} {
		signal := whiteNoise(2*slowMinute, 1, uint64(seed))
		peaks = append(peaks, plantEvery(signal, 0, 3*slowRate, uint64(seed), always(truth)))
		for i := range signal {
			signal[i] *= gain
		}
		channels = append(channels, cut(t, signal, slowRate, 0, slowLength))
		trials = append(trials, channels[seed].trials...)
	}
	d := learn(t, slowSettings, trials).Dictionary()
	for i, c := range channels {
		if score := f1(peaks[i], peaksOf(frozen(t, slowSettings, d, c).events, nil), 1); score != 1 {
			t.Errorf("channel %d: F1 %.3f", i, score)
		}
	}
}

// oddTrial returns a trial of any length, size and masking, which may be flat, constant or spiky.
func oddTrial(rng *rand.Rand, length int) acsc.Trial {
	trial := acsc.Trial{Samples: make([]float32, rng.IntN(8*length)), Seconds: 20 * rng.Float64()}
	n, size, kind := len(trial.Samples), math.Pow(10, float64(rng.IntN(76)-42)), rng.IntN(5)
	for i := range trial.Samples {
		trial.Samples[i] = float32(size * []float64{0, 1, rng.NormFloat64(), math.Sin(float64(i)), float64(i%7/6) * 1e3}[kind])
	}
	span := func() acsc.Span {
		start := rng.IntN(n + 1)
		return acsc.Span{Start: start, Stop: start + rng.IntN(n-start+1)}
	}
	if rng.IntN(2) == 0 {
		trial.Core, trial.Masked = span(), []acsc.Span{span()}
	}
	if rng.IntN(3) == 0 {
		trial.Level = acsc.Level{Scale: math.Pow(10, float64(rng.IntN(80)-40)), Noise: size * float64(rng.IntN(2))}
	}
	return trial
}

func TestOddTrialsGiveFiniteResults(t *testing.T) {
	for seed := range 40 * seeds(4) {
		rng := rand.New(rand.NewPCG(seed, 0))
		s := acsc.Settings{
			AtomLength: 2 + rng.IntN(24), Atoms: 1 + rng.IntN(3), Alpha: []float64{0.3, 1.5, 2}[rng.IntN(3)], Restarts: 1,
			AtomSolver: []acsc.AtomSolver{"", "", acsc.AtomSolverDual, acsc.AtomSolverDualJoint}[rng.IntN(4)],
		}
		trials := make([]acsc.Trial, 12)
		for i := range trials {
			trials[i] = oddTrial(rng, s.AtomLength)
		}
		model := learn(t, s, trials[:rng.IntN(6)])
		for batch := range slices.Chunk(trials, 3) {
			var summary acsc.Summary
			for i, code := range codeAll(t, s, model.Dictionary(), batch, &summary) {
				sum := code.Lambda + code.Energy + code.ResidualEnergy
				for _, e := range code.Events {
					sum += e.Amplitude + e.Score + e.Weight
					if core := batch[i].Core; core != (acsc.Span{}) && (e.Peak < core.Start || e.Peak >= core.Stop) {
						t.Fatalf("seed %d: an event peaks at %d, outside %v", seed, e.Peak, core)
					}
				}
				for _, w := range code.Weights {
					sum += float64(w)
				}
				if math.IsNaN(sum) || math.IsInf(sum, 0) {
					t.Fatalf("seed %d: %+v", seed, code)
				}
			}
			must(t, model.Fold(&summary))
			var err error
			if model, err = acsc.UnmarshalModel(s, marshal(t, model)); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
		}
	}
}

// testdata/model_format1 was saved by the first release. Brokers hold such models: never remake it.
func TestAModelOfFormat1FindsItsEventsAndGoesOnLearning(t *testing.T) {
	data, err := os.ReadFile("testdata/model_format1")
	must(t, err)
	settings := acsc.Settings{AtomLength: slowLength, Atoms: 2}
	model, err := acsc.UnmarshalModel(settings, data)
	must(t, err)
	d := model.Dictionary()
	if id, similarity := closest(d, sim.Spindle(slowLength)); len(d.Atoms) != 2 || id != 9 || similarity < 0.98 || d.Whitening.Filter != nil {
		t.Fatalf("%d atoms; the spindle is atom %d, at %.3f", len(d.Atoms), id, similarity)
	}
	c, _, peaks := smallChannel(t)
	if score := f1(peaks, peaksOf(follow(t, settings, model, c, 0).events, nil), 5); score < 0.95 || model.Dictionary().Whitening.Filter == nil {
		t.Errorf("F1 %.3f, or the background was not learnt", score)
	}
	_, err = acsc.UnmarshalModel(settings, marshal(t, model))
	must(t, err)
}
