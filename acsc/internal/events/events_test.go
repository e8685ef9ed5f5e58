package events

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

const length, samples, threshold = 32, 4000, 5

func wavelet(period float64) []float64 {
	atom := background.Hann(length)
	for l := range atom {
		atom[l] *= math.Cos(2 * math.Pi * float64(l-length/2) / period)
	}
	shape.Normalise(atom)
	return atom
}

// planted returns white noise of unit variance with an atom at each onset.
func planted(atom []float64, sizes map[int]float64) []float64 {
	rng, x := rand.New(rand.NewPCG(1, 0)), make([]float64, samples)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	for onset, size := range sizes {
		for l, v := range atom {
			x[onset+l] += size * v
		}
	}
	return x
}

// find codes a signal with one atom, as the first coding of a trial does.
func find(t *testing.T, atom, signal []float64) (*Finder, *Book) {
	white, err := background.NewWhitener(1, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	book, seen := NewBook([][]float64{atom}, length, white, false), func(int) bool { return true }
	var correlator workset.Correlator
	var levels Levels
	var f Finder
	correlator.Correlate(book.Atoms, signal, nil)
	levels.MeasureSignal(book, &correlator, seen)
	z := new(workset.Solver).Solve(workset.Problem{Atoms: book.Atoms, Signal: signal, Profile: levels.Penalty(threshold, nil)}, nil)
	f.Find(&levels, threshold, signal, nil, z.Activations)
	correlator.Correlate(book.Atoms, f.Residual, nil)
	levels.MeasureResidual(&correlator, &f, seen)
	f.Review()
	return &f, book
}

func TestEachOccurrenceIsOneEventOfItsFullSize(t *testing.T) {
	atom, sizes := wavelet(8), map[int]float64{500: 12, 1500: 30, 2500: 300}
	f, _ := find(t, atom, planted(atom, sizes))
	if len(f.Events) != len(sizes) {
		t.Fatalf("found %+v", f.Events)
	}
	for _, e := range f.Events {
		if size := sizes[e.Onset]; math.Abs(e.Value-size) > 3 || e.Score < 0.6*size || e.Score > 1.4*size {
			t.Errorf("%+v, want a value and a score of about %g", e, size)
		}
	}
	if f, _ := find(t, atom, planted(atom, nil)); len(f.Events) > 0 {
		t.Errorf("noise alone has the events %+v", f.Events)
	}
}

func TestWhatALargeEventsMisfitExplainsIsNoEvent(t *testing.T) {
	atom := wavelet(8)
	f, _ := find(t, atom, planted(atom, map[int]float64{1000: 200, 1000 + length: 12, 3000: 12}))
	if len(f.Events) != 2 || f.Events[0].Onset != 1000 || f.Events[1].Onset != 3000 {
		t.Errorf("found %+v, want the large event and the small one far from it", f.Events)
	}
}

func TestWhatTheAtomsMissIsProposed(t *testing.T) {
	f, book := find(t, wavelet(16), planted(wavelet(3), map[int]float64{2000: 25}))
	windows := new(Proposer).Search(nil, f, book, 0, samples, 1, threshold, 1, func(int) bool { return false })
	if len(windows) != 1 || !windows[0].Missed {
		t.Fatalf("proposed %+v", windows)
	}
	middle := make([]float64, length)
	for l := range middle {
		middle[l] = float64(windows[0].Samples[length/2+l])
	}
	if similarity, _ := shape.Align(middle, wavelet(3), 1); similarity < 0.9 {
		t.Errorf("the window resembles the waveform at %.2f", similarity)
	}
}

func TestEachCycleOfARhythmIsAnEvent(t *testing.T) {
	const period = 16
	rhythm := NewRhythm([][]float64{wavelet(period)}, []int{length / 2}, []float64{1}, period)
	signal, whole := planted(nil, nil), func(int, int) bool { return true }
	var f CycleFinder
	f.Find(rhythm, threshold, background.Band{High: 0.5}, signal, nil, whole)
	if len(f.Cycles) > 0 {
		t.Errorf("noise alone has %d cycles", len(f.Cycles))
	}
	for i := range signal {
		signal[i] += 4 * math.Cos(2*math.Pi*float64(i)/period)
	}
	f.Find(rhythm, threshold, background.Band{High: 0.5}, signal, nil, whole)
	if want := samples / period; len(f.Cycles) < want-3 || len(f.Cycles) > want {
		t.Errorf("%d cycles, want about %d", len(f.Cycles), want)
	}
	for _, e := range f.Cycles {
		if off := math.Remainder(float64(e.Onset+length/2), period); math.Abs(off) > 1 {
			t.Errorf("the cycle at %d peaks %g samples off the crest", e.Onset, off)
		}
	}
}
