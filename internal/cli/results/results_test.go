package results

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/cli/run"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

const script = "<script>alert(1)</script>"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// call runs a command to its end, and returns its output and then its log.
func call(t *testing.T, wantCode int, cmd *cobra.Command, args ...string) string {
	t.Helper()
	var out, log bytes.Buffer
	cmd.SetOut(&out)
	cmd.SetErr(&log)
	if code := app.Execute(t.Context(), cmd, args); code != wantCode {
		t.Fatalf("%s %q exits with %d, want %d:\n%s", cmd.Name(), args, code, wantCode, &log)
	}
	return out.String() + log.String()
}

// simulated writes two minutes of spikes on two oddly named channels as BrainVision, which MNE reads too.
func simulated(t *testing.T) string {
	const length = 120 * 250
	spike := sim.SpikeWave(105) // at this length, its peak falls on one sample
	samples := make([]float32, 2*length)
	for c := range 2 {
		truth, err := sim.NewRecording(sim.RecordingSettings{Length: length, Atoms: [][]float64{spike}, Events: 80,
			MinPeak: 70, MaxPeak: 90, Noise: 5, Seed: uint64(c)})
		must(t, err)
		for i, v := range truth.Signal {
			samples[2*i+c] = float32(v)
		}
	}
	data, err := binary.Append(nil, binary.LittleEndian, samples)
	must(t, err)
	header := filepath.Join(t.TempDir(), "night.vhdr")
	must(t, os.WriteFile(filepath.Join(filepath.Dir(header), "night.eeg"), data, 0o666))
	must(t, os.WriteFile(header, fmt.Appendf(nil, `Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
Codepage=UTF-8
DataFile=night.eeg
MarkerFile=night.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=2
SamplingInterval=4000
[Binary Infos]
BinaryFormat=IEEE_FLOAT_32
[Channel Infos]
Ch1=%s,,1,µV
Ch2==1+1,,1,µV
`, script), 0o666))
	must(t, os.WriteFile(filepath.Join(filepath.Dir(header), "night.vmrk"), []byte("Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"), 0o666))
	return header
}

// stored returns a copy of a folder in the first format, named results.
func stored(t *testing.T) string {
	dir := filepath.Join(t.TempDir(), "results")
	must(t, os.CopyFS(dir, os.DirFS("../../results/store/testdata/format1")))
	return dir
}

func python(t *testing.T, dir string, args ...string) {
	t.Helper()
	command := exec.Command(testenv.Python(t), args...)
	command.Dir, command.Env = dir, append(os.Environ(), "MPLBACKEND=agg")
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	t.Logf("%s", out)
}

func TestReportAndExportOfAStoredFolder(t *testing.T) {
	dir := stored(t)
	out := call(t, 0, ReportCommand(), dir) + call(t, 0, ExportCommand(), dir)
	for _, name := range []string{"report.html", "export/events.csv", "export/events.tsv", "export/events.json", "export/annotations.txt", "export/atoms.npy", "export/atoms.csv"} {
		path := filepath.Join(dir, name)
		if file, err := os.Stat(path); err != nil || file.Size() == 0 || !strings.Contains(out, path) {
			t.Errorf("%s is missing, or is not named in:\n%s", name, out)
		}
	}
	if file, _ := os.ReadFile(filepath.Join(dir, "export", "events.csv")); string(file) != call(t, 0, ExportCommand(), dir, "--out", "-") {
		t.Error("standard output differs from events.csv")
	}
	if out := call(t, 0, ExportCommand(), dir, "--min-score", "1e9"); !strings.Contains(out, "no events") {
		t.Errorf("an empty export says %s", out)
	}
}

func TestWrongCalls(t *testing.T) {
	dir := stored(t)
	call(t, 2, ReportCommand())
	call(t, 1, ReportCommand(), t.TempDir())
	call(t, 1, ExportCommand(), t.TempDir())
	call(t, 2, ExportCommand(), dir, "--format", "xlsx")
	call(t, 2, ExportCommand(), dir, "--format", "mne", "--out", "-")
	call(t, 2, ExportCommand(), dir, "--atom", "99")
	call(t, 2, WatchCommand(), "--listen", "here")
}

func TestTheDocsQueries(t *testing.T) {
	root := testenv.Root(t)
	python(t, filepath.Dir(stored(t)), filepath.Join(root, "internal/cli/results/testdata/run_queries.py"), filepath.Join(root, "docs/tables.md"))
}

func TestThePythonExample(t *testing.T) {
	testenv.Python(t)
	recording, dir := simulated(t), filepath.Join(t.TempDir(), "results")
	call(t, 0, run.Command(), recording, "--out", dir)
	call(t, 0, ExportCommand(), dir, "--format", "mne")
	python(t, ".", filepath.Join(testenv.Root(t), "examples/python/epochs.py"), dir, recording)
	python(t, ".", "testdata/check_epochs.py", dir, recording, filepath.Join(testenv.Root(t), "docs/results.md"))
}
