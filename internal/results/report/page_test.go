package report

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
)

func pageOf(t *testing.T, dir string) *page {
	t.Helper()
	s, err := Summarize(dir)
	must(t, err)
	signals := traces.Open(dir)
	defer signals.Close()
	p, err := s.page(t.Context(), signals)
	must(t, err)
	return p
}

func chapterOf(t *testing.T, dir string) *chapter {
	t.Helper()
	return pageOf(t, dir).Recordings[0]
}

func rmsDistance(a, b []float64) float64 {
	return floats.Distance(a, b, 2) / math.Sqrt(float64(len(a)))
}

// The noise has an sd of 5, and an error of one sample would more than double it.
func TestOccurrencesLieOnTheirAtom(t *testing.T) {
	for _, view := range chapterOf(t, write(t, scene{channels: 2})).Atoms {
		mean := make([]float64, atomLength)
		for _, occurrence := range view.Occurrences {
			floats.AddScaled(mean, 1/float64(len(view.Occurrences)), occurrence.Values)
		}
		if distance := rmsDistance(mean, view.Waveform.Values); len(view.Occurrences) < 20 || !(distance < 2) {
			t.Errorf("%d occurrences lie %.1f from their atom", len(view.Occurrences), distance)
		}
		if view.Versions != 40 || len(view.Lineage) > versionsShown+1 || view.Similarity > 0.99 || view.Similarity < 0.8 {
			t.Errorf("the drift is %g over %d versions, of which %d are drawn", view.Similarity, view.Versions, len(view.Lineage))
		}
		if mean := floats.Sum(view.Rate.Values) / float64(len(view.Rate.Values)); math.Abs(mean-planted/2/120.0) > 1e-9 || len(view.Rows) != 2 {
			t.Errorf("the mean rate is %g, in %d rows", mean, len(view.Rows))
		}
	}
}

func TestExcerptsAreRebuiltFromTheVersionThatCodedThem(t *testing.T) {
	var artifacts, examples int
	for _, st := range chapterOf(t, write(t, scene{channels: 2})).Excerpts {
		var signal, fit []float64
		for i, weight := range st.Weights.Values {
			if nearby := st.Weights.Values[i:min(i+stride+1, len(st.Weights.Values))]; weight > 0.5 && slices.Min(st.Weights.Values[max(i-stride, 0):i+len(nearby)]) > 0.5 {
				signal, fit = append(signal, st.Signal.Values[i]), append(fit, st.Fit.Values[i])
			}
		}
		if distance := rmsDistance(signal, fit); !(distance < 6) {
			t.Errorf("at %g s, the residual is %.1f where the noise is 5", st.Start, distance)
		}
		switch {
		case st.Artifact && slices.Min(st.Weights.Values) < 0.1:
			artifacts++
		case !st.Artifact && len(st.Events) > 0:
			examples++
		}
	}
	if artifacts != artifactsShown || examples == 0 {
		t.Errorf("%d stretches show an artifact and %d show events", artifacts, examples)
	}
}

func TestTheComodulogramFindsPlantedCoupling(t *testing.T) {
	coupled := func(seconds float64) float64 {
		slow := math.Sin(2 * math.Pi * 8 * seconds)
		return 40*slow + 10*(1+slow)*math.Sin(2*math.Pi*80*seconds)
	}
	if c := chapterOf(t, write(t, scene{add: coupled})).Coupling; c == nil || math.Abs(c.PeakPhase-8) > 1 || math.Abs(c.PeakAmplitude-80) > 10 {
		t.Errorf("got %+v", c)
	}
}

// White noise of sd 5 at 250 Hz has a density of 0.2. The bursts have an sd of 100.
func TestTheSpectrumLeavesOutArtifacts(t *testing.T) {
	power := chapterOf(t, write(t, scene{edit: func(rows *store.Rows) {
		for _, w := range rows.Weights[:8] {
			clear(w.Weights) // leaves no clean minute
		}
	}})).Spectrum.Power
	if high := power[len(power)-40:]; math.Abs(floats.Sum(high)/40-0.2) > 0.03 {
		t.Errorf("the highest frequencies have %.2f", high)
	}
}

func TestNoiseShowsNoCoupling(t *testing.T) {
	for _, pink := range []bool{false, true} {
		if c := chapterOf(t, write(t, scene{noiseOnly: true, pink: pink})).Coupling; c == nil || c.Highest > c.Scale/2 {
			t.Errorf("got %+v", c)
		}
	}
}

func report(t testing.TB, dir string) string {
	t.Helper()
	_, err := Write(t.Context(), dir, annotations.Options{})
	must(t, err)
	return filepath.Join(dir, FileName)
}

func TestTheSameFolderGivesTheSameReport(t *testing.T) {
	dir := write(t, scene{channels: 3})
	first, _ := os.ReadFile(report(t, dir))
	if second, _ := os.ReadFile(report(t, dir)); len(first) == 0 || !bytes.Equal(first, second) {
		t.Error("two reports differ")
	}
}
