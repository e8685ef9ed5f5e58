package fit

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/usage"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func save(t *testing.T, path string, values []float64, shape ...int) {
	t.Helper()
	var file bytes.Buffer
	must(t, npy.Write(&file, shape, values))
	must(t, os.WriteFile(path, file.Bytes(), 0o644))
}

// setUp enters a folder that holds trials.npy and its true atoms, truth.npy.
func setUp(t *testing.T) (trials, truth [][]float64) {
	t.Chdir(t.TempDir())
	truth = sim.Shapes(2, 16)
	data, err := sim.NewTrials(sim.TrialSettings{Trials: 30, Length: 128, Atoms: truth, Noise: 0.01})
	must(t, err)
	save(t, "trials.npy", slices.Concat(data.Signals...), 30, 128)
	save(t, "truth.npy", slices.Concat(truth...), 2, 16)
	return data.Signals, truth
}

// call returns what the command printed and logged.
func call(ctx context.Context, args string) (string, error) {
	var output bytes.Buffer
	cmd := Command()
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetArgs(strings.Fields(args))
	cmd.SetOut(&output)
	err := cmd.ExecuteContext(zerolog.New(&output).WithContext(ctx))
	return output.String(), err
}

func succeed(t *testing.T, args string) string {
	t.Helper()
	output, err := call(t.Context(), args)
	must(t, err)
	return output
}

func load(t *testing.T, path string) [][]float64 {
	t.Helper()
	rows, _, err := readRows(path, "rows")
	must(t, err)
	return rows
}

func loadTable(t *testing.T, path, header string) (rows [][]float64) {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	lines, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	must(t, err)
	if got := strings.Join(lines[0], ","); got != header {
		t.Fatalf("%s starts with %q", path, got)
	}
	for _, line := range lines[1:] {
		row := make([]float64, len(line))
		for i, cell := range line {
			row[i], err = strconv.ParseFloat(cell, 64)
			must(t, err)
		}
		rows = append(rows, row)
	}
	return rows
}

func loadRecord(t *testing.T, dir string) (r record) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, recordFile))
	must(t, err)
	must(t, json.Unmarshal(text, &r))
	return r
}

func TestFilesRebuildTheObjective(t *testing.T) {
	trials, truth := setUp(t)
	succeed(t, "trials.npy --out a/b --atoms 2 --rate 100 --atom-length 200ms --alpha 2 --lambda 0.1")
	atoms, weights := load(t, "a/b/atoms.npy"), load(t, "a/b/weights.npy")
	if len(atoms) != 2 || len(atoms[0]) != 20 || len(weights) != 30 || len(weights[0]) != 128 || sim.Recovery(truth, atoms) < 0.99 {
		t.Fatalf("atoms %v, weights for %d trials", atoms, len(weights))
	}
	objective := 0.0
	for _, row := range loadTable(t, "a/b/activations.csv", "trial,atom,onset,value") {
		objective += 0.1 * row[3]
		for l, v := range atoms[int(row[1])] {
			trials[int(row[0])][int(row[2])+l] -= row[3] * v
		}
	}
	for _, r := range slices.Concat(trials...) {
		objective += r * r / 2
	}
	trace := loadTable(t, "a/b/trace.csv", "seconds,objective")
	if last := trace[len(trace)-1][1]; math.Abs(last/objective-1) > 1e-9 {
		t.Errorf("the trace ends at %v, and the files give %v", last, objective)
	}
	if r := loadRecord(t, "a/b"); r.Format != 1 || r.Lambda != 0.1 || r.Stop != acsc.StopConverged || r.Flags["alpha"] != "2" {
		t.Errorf("%+v", r)
	}
}

func TestEachFlagReachesTheLibrary(t *testing.T) {
	trials, truth := setUp(t)
	for flags, change := range map[string]func(*acsc.FitSettings){
		"":                                      func(*acsc.FitSettings) {},
		"--solver fista --atom-solver dual":     func(s *acsc.FitSettings) { s.Solver, s.AtomSolver = "fista", "dual" },
		"--estep mcmc --mcmc-iterations 3":      func(s *acsc.FitSettings) { s.EStep, s.MCMCIterations = "mcmc", 3 },
		"--noise-scale 0.2 --inverse-variance":  func(s *acsc.FitSettings) { s.NoiseScale, s.InverseVariance = 0.2, true },
		"--seeding noise --restarts 2 --seed 4": func(s *acsc.FitSettings) { s.Init, s.Restarts, s.Seed = "noise", 2, 4 },
		"--init truth.npy --tolerance 0":        func(s *acsc.FitSettings) { s.Start, s.Tolerance = truth, -1 },
		"--published --updates 2":               func(s *acsc.FitSettings) { s.Published, s.Updates = true, 2 },
		"--published --updates 2 --estep exact": func(s *acsc.FitSettings) { s.Published, s.Updates, s.EStep = true, 2, "exact" },
	} {
		succeed(t, "trials.npy --out out --overwrite --atoms 2 --atom-length 16 --iterations 2 "+flags)
		s := acsc.FitSettings{Settings: acsc.Settings{Atoms: 2, AtomLength: 16}, Iterations: 2}
		change(&s)
		want, err := acsc.Fit(t.Context(), s, trials)
		must(t, err)
		if !reflect.DeepEqual(load(t, "out/atoms.npy"), want.Atoms) || !reflect.DeepEqual(load(t, "out/weights.npy"), want.Weights) {
			t.Errorf("%q differs from the library", flags)
		}
	}
}

func TestFreezeKeepsTheAtomsOfAnEarlierFit(t *testing.T) {
	trials, _ := setUp(t)
	if output := succeed(t, "trials.npy --out first --atoms 2"); !strings.Contains(output, "atoms of 32 samples") {
		t.Errorf("the default length is not stated: %s", output)
	}
	save(t, "epochs.npy", slices.Concat(trials[:5]...), 5, 1, 128)
	succeed(t, "epochs.npy --out second --init first --freeze")
	first, second := slices.Concat(load(t, "first/atoms.npy")...), slices.Concat(load(t, "second/atoms.npy")...)
	if !slices.EqualFunc(first, second, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
		t.Error("the atoms changed")
	}
}

func TestResultsAreReplacedOnlyOnRequestAndOnSuccess(t *testing.T) {
	setUp(t)
	succeed(t, "trials.npy --out out --init truth.npy --lambda 0.1")
	if _, err := call(t.Context(), "trials.npy --out out"); !usage.Is(err) || !strings.Contains(err.Error(), "--overwrite") {
		t.Errorf("a second fit returned %v", err)
	}
	if _, err := call(t.Context(), "out/weights.npy --out out --overwrite"); !usage.Is(err) {
		t.Errorf("a fit over its own input returned %v", err)
	}
	if _, err := call(t.Context(), "trials.npy --out out --overwrite --lambda 50"); !errors.Is(err, acsc.ErrNoActivations) {
		t.Errorf("a huge λ returned %v", err)
	}
	if loadRecord(t, "out").Lambda != 0.1 {
		t.Error("the first results are gone")
	}
}

// endsAfter is a context that counts as cancelled once it has been asked a number of times.
type endsAfter struct {
	context.Context
	looks int
}

func (c *endsAfter) Err() error {
	if c.looks--; c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestInterruptedFitSavesWhatItReached(t *testing.T) {
	setUp(t)
	_, err := call(&endsAfter{t.Context(), 1000}, "trials.npy --out out --init truth.npy --workers 1 --tolerance 0")
	if !errors.Is(err, context.Canceled) || loadRecord(t, "out").Stop != acsc.StopCancelled || len(load(t, "out/atoms.npy")) != 2 {
		t.Errorf("error %v", err)
	}
}

func TestComodulogramIsWrittenOnRequest(t *testing.T) {
	t.Chdir(t.TempDir())
	signal := make([]float64, 3000)
	for i := range signal {
		turn := 2 * math.Pi * float64(i) / 250
		signal[i] = math.Cos(6*turn) + 0.3*(1+math.Cos(6*turn))*math.Cos(60*turn)
	}
	save(t, "lfp.npy", signal, 6, 500)
	const args = "lfp.npy --out out --overwrite --rate 250 --atom-length 40 --lambda 1 --iterations 1 --restarts 1"
	succeed(t, args+" --comodulogram")
	rows := loadTable(t, "out/comodulogram.csv", "phase_hz,amplitude_hz,modulation_index")
	if at := slices.IndexFunc(rows, func(r []float64) bool { return r[0] == 6 && r[1] == 60 }); at < 0 || rows[at][2] < 0.05 {
		t.Errorf("no coupling of 60 Hz to 6 Hz, in row %d", at)
	}
	succeed(t, args)
	if _, err := os.Stat("out/comodulogram.csv"); err == nil {
		t.Error("the earlier comodulogram stayed")
	}
}

func TestGroupsGetAtomsAcrossTheirChannels(t *testing.T) {
	trials, truth := setUp(t)
	var values []float64
	for _, trial := range trials {
		for _, gain := range []float64{2, -1, 1, 0.5} {
			values = append(values, floats.ScaleTo(make([]float64, len(trial)), gain, trial)...)
		}
	}
	save(t, "four.npy", values, 30, 4, 128)
	_, err := call(t.Context(), "four.npy --group 2 --rank 1 --atoms 2 --atom-length 20 --out out")
	must(t, err)
	for folder, ratio := range map[string]float64{"out/0": -0.5, "out/1": 0.5} {
		atoms, channels, err := readRows(folder+"/atoms.npy", "atoms")
		must(t, err)
		first := [][]float64{atoms[0][:20], atoms[1][:20]}
		if got := floats.Dot(atoms[0][20:], first[0]) / floats.Dot(first[0], first[0]); channels != 2 || math.Abs(got-ratio) > 0.01 || sim.Recovery(truth, first) < 0.95 {
			t.Errorf("%s: %d channels in the ratio %.3f, and recovery %.3f", folder, channels, got, sim.Recovery(truth, first))
		}
	}
	_, err = call(t.Context(), "four.npy --group 2 --init out --freeze --out again")
	must(t, err)
}

func TestBadInputIsNamedAndLeavesNothing(t *testing.T) {
	trials, _ := setUp(t)
	trials[3][7] = math.NaN()
	save(t, "nan.npy", slices.Concat(trials...), 30, 128)
	save(t, "empty.npy", nil, 4, 0)
	save(t, "flat.npy", make([]float64, 200), 2, 100)
	save(t, "channels.npy", make([]float64, 200), 2, 2, 50)
	must(t, os.WriteFile("notes.txt", []byte("1 2 3 4 5 6 7 8 9"), 0o644))
	header := "{'descr': '|O', 'fortran_order': False, 'shape': (2,), }\n"
	must(t, os.WriteFile("ragged.npy", append([]byte("\x93NUMPY\x01\x00"), fmt.Sprintf("%c\x00%s", len(header), header)...), 0o644))
	for _, c := range []struct {
		args, want string
		wrongCall  bool
	}{
		{"nan.npy", "nan.npy: trial 3, sample 7", false},
		{"empty.npy", "holds no samples", false},
		{"flat.npy", "all zero", false},
		{"channels.npy", "save one channel", false},
		{"channels.npy --group Cz", "matches no channel", true},
		{"channels.npy --group ch0 --group ch*", "two groups", true},
		{"channels.npy --group all --init truth.npy", "span 1 channels", true},
		{"ragged.npy", "one length", false},
		{"notes.txt", "notes.txt", false},
		{"absent.npy", "absent.npy", false},
		{"trials.npy --atom-length 129", "longer than a trial of 128", false},
		{"trials.npy --lambda 50", "lower lambda", false},
		{"trials.npy --out notes.txt/out", "cannot write", false},
		{"", "one array", true},
		{"trials.npy --out=", "pass --out", true},
		{"trials.npy --atom-length 1s", "pass --rate", true},
		{"trials.npy --atom-length 1ms --rate 100", "no sample", true},
		{"trials.npy --comodulogram", "pass --rate", true},
		{"trials.npy --freeze", "pass --init", true},
		{"trials.npy --iterations 0", "at least 1", true},
		{"trials.npy --alpha 3", "--alpha", true},
		{"trials.npy --solver admm", "lbfgsb", true},
		{"trials.npy --init truth.npy --atoms 3", "2 atoms are given", true},
		{"trials.npy --init truth.npy --atom-length 20", "16 samples", true},
		{"trials.npy --init flat.npy", "atom 0 is all zero", true},
	} {
		_, err := call(t.Context(), "--out out "+c.args)
		if err == nil || !strings.Contains(err.Error(), c.want) || usage.Is(err) != c.wrongCall {
			t.Errorf("%q: error %v, want %q", c.args, err, c.want)
		}
		t.Log(err)
		if _, err := os.Stat("out"); err == nil {
			t.Fatalf("%q left a folder", c.args)
		}
	}
}
