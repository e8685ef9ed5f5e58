package viewer

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

// The recording has an event of atom 0 in each second, on its two channels in turn. One of atom 1 takes the place of one of them.
const (
	rate       = 250
	seconds    = 2400 // too long to be close as a whole
	rareSecond = 1235
	peak       = 20 // the atoms' index
	height     = 100.0
)

var waveform = func() []float64 {
	w := make([]float64, 2*peak+1)
	for i := range w {
		w[i] = math.Exp(-float64((i-peak)*(i-peak)) / 50)
	}
	return w
}()

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventOf(second int) schemas.Event {
	e := schemas.Event{Recording: "night", Channel: fmt.Sprint("ch", second%2), Model: "m", Sample: int64(second*rate + 100), TimeS: float64(second) + 0.4,
		Amplitude: height, Score: float64(5 + second*7%11), DictionaryVersion: 1}
	e.Fit, e.DurationS = schemas.Measure{Value: float64(second*13%17) / 17, Valid: second%5 != 0}, schemas.Measure{Value: 0.1, Valid: true}
	if second == rareSecond {
		e.Atom, e.Amplitude = 1, -3*height
	}
	return e
}

// rowsOf returns the tables of some seconds, the latest first.
func rowsOf(from, to int) *store.Rows {
	rows := new(store.Rows)
	for second := to - 1; second >= from; second-- {
		e := eventOf(second)
		rows.Events = append(rows.Events, e)
		rows.Activations = append(rows.Activations, store.Activation{Recording: "night", Channel: e.Channel, Model: "m", Atom: e.Atom,
			Onset: e.Sample - peak, Value: math.Abs(e.Amplitude), DictionaryVersion: 1})
		for c := 0; c < 2 && second%10 == 0; c++ {
			weights := slices.Repeat([]float32{0.9}, 10)
			if second == 700 && c == 0 {
				weights[3] = 0.1
			}
			rows.Weights = append(rows.Weights, store.Weights{Recording: "night", Channel: fmt.Sprint("ch", c), Start: int64(second * rate), Samples: 10 * rate,
				Stride: rate, RateHz: rate, Weights: weights, Energy: 49 * 10 * rate})
		}
	}
	return rows
}

func firstRows(to int) *store.Rows {
	rows := rowsOf(0, to)
	for c := range 2 {
		rows.Recordings = append(rows.Recordings, store.Recording{Recording: "night", Channel: fmt.Sprint("ch", c), Model: "m", RateHz: rate, FitRateHz: rate, Settings: "{}"})
		shape := slices.Clone(waveform)
		for i := range shape {
			shape[i] *= float64(1 - 2*c)
		}
		rows.Atoms = append(rows.Atoms, store.Atom{Model: "m", DictionaryVersion: 1, Atom: int32(c), RateHz: rate, PeakIndex: peak, Waveform: shape})
	}
	rows.Gaps = []store.Gap{{Recording: "night", Channel: "ch1", Start: 705 * rate, Stop: 706 * rate, Reason: "flat"}}
	rows.Annotations = []store.Annotation{{Recording: "night", OnsetS: 690, DurationS: 30, Label: "N2"}, {Recording: "other", OnsetS: 700, Label: "other"}}
	return rows
}

func commit(t *testing.T, dir string, commits ...*store.Rows) string {
	t.Helper()
	w, err := store.Open(dir, store.Options{})
	must(t, err)
	defer w.Close()
	for _, rows := range commits {
		must(t, w.Commit(rows, nil))
	}
	return dir
}

// withSource returns the whole folder, with its source in it as night.npy. The noise has an sd of 1.
func withSource(t *testing.T) string {
	dir := commit(t, t.TempDir(), firstRows(600), rowsOf(1200, seconds), rowsOf(600, 1200))
	noise, err := sim.NewRecording(sim.RecordingSettings{Length: 2 * seconds * rate, Atoms: [][]float64{waveform}, Noise: 1})
	must(t, err)
	for second := range seconds {
		e := eventOf(second)
		for i, v := range waveform {
			noise.Signal[second%2*seconds*rate+int(e.Sample)-peak+i] += e.Amplitude * v
		}
	}
	path := filepath.Join(dir, "night.npy")
	must(t, store.ReplaceFile(path, func(w io.Writer) error { return npy.Write(w, []int{2, seconds * rate}, noise.Signal) }))
	rec, err := source.Open(t.Context(), path, source.Options{Format: recording.Options{Rate: rate}}, nil)
	must(t, err)
	defer rec.Close()
	var run runinfo.Run
	must(t, run.Add(rec))
	must(t, run.Save(dir))
	return dir
}

func opened(t *testing.T, dir string) *Viewer {
	t.Helper()
	v, err := Open(dir)
	must(t, err)
	t.Cleanup(v.Close)
	return v
}

func pictureOf(t *testing.T, v *Viewer, from, to float64, channels ...int) *picture {
	t.Helper()
	p, err := v.picture(t.Context(), window{Recording: "night", From: from, To: to, Columns: 1000, Channels: channels, Slot: -1})
	must(t, err)
	return p
}
