package export

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
	"github.com/acscflow/acscflow/schemas"
)

// group has one atom on four channels, which is largest on the second, and two events of it.
func group(name string, channels ...string) *store.Rows {
	rows := &store.Rows{}
	heights := []float32{0.1, -0.8, 0.4, 0}
	for version := int64(1); version <= 2; version++ {
		rows.Atoms = append(rows.Atoms, store.Atom{Model: name, DictionaryVersion: version, Atom: 3, RateHz: 100, PeakIndex: 1, Waveform: []float64{0.4, -0.8, 0}})
		for i := len(channels) - 1; i >= 0; i-- {
			height := heights[i] * float32(version) / 2
			rows.Patterns = append(rows.Patterns, store.Pattern{Model: name, DictionaryVersion: version, Atom: 3, Channel: channels[i], ChannelIndex: int32(i),
				Unit: []string{"mV", "uV", "uV", "g"}[i], RateHz: 100, PeakIndex: 1, Waveform: []float32{-height / 2, height, 0}})
		}
	}
	for _, p := range rows.Patterns[:len(channels)] {
		rows.Recordings = append(rows.Recordings, store.Recording{Recording: name, Channel: p.Channel, Model: name, RateHz: 100, FitRateHz: 100, Unit: p.Unit, Group: "all"})
	}
	for i, amplitude := range []float64{-60, -100} {
		rows.Events = append(rows.Events, schemas.Event{Recording: name, Channel: channels[1], Model: name, Atom: 3, Sample: int64(100 * i), TimeS: float64(i),
			Amplitude: amplitude, Score: 9, Weight: 1, DictionaryVersion: 2, Group: "all"})
	}
	return rows
}

func TestMNEReadsThePatterns(t *testing.T) {
	python, out := testenv.Python(t), t.TempDir()
	dir := written(t, group("a", "Fz", "Cz", "Pz", "tilt"), group("b", "EEG Fp1-Ref, the left one", "EEG Fp1-Ref, the other", "µ&amp;", "电极"))
	_, err := ToFolder(t.Context(), dir, out, Request{Formats: DefaultFormats(), Timeline: Auto})
	must(t, err)
	if text, err := exec.Command(python, "testdata/read_patterns.py", out).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, text)
	}
}

func TestChannelsCodedAloneHaveNoPatterns(t *testing.T) {
	out := t.TempDir()
	_, err := ToFolder(t.Context(), written(t, night("a"), group("b", "Fz", "Cz")), out, Request{Formats: []string{MNE}, Timeline: Auto})
	must(t, err)
	if files, _ := filepath.Glob(filepath.Join(out, "*.fif")); len(files) != 1 || filepath.Base(files[0]) != "atoms_1-ave.fif" {
		t.Errorf("got %v", files)
	}
}
