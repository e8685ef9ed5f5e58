package inspect

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/usage"
)

func run(t *testing.T, name string, content []byte, flags ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	cmd := Command()
	cmd.SetOut(&out)
	cmd.SetArgs(append(flags, path))
	if err := cmd.Execute(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func array(t *testing.T, rows ...[]float64) []byte {
	var file bytes.Buffer
	if err := npy.Write(&file, []int{len(rows), len(rows[0])}, slices.Concat(rows...)); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func signal(n int, at func(seconds, noise float64) float64) []float64 {
	random, x := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	for i := range x {
		x[i] = at(float64(i)/250, random.NormFloat64())
	}
	return x
}

func wantLines(t *testing.T, out string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)^" + strings.ReplaceAll(pattern, " ", " +") + "$").MatchString(out) {
			t.Errorf("no line is %q in:\n%s", pattern, out)
		}
	}
}

func troubled() []byte {
	csv := bytes.NewBufferString("timestamp,Cz (uV),dead,railed,Marker\n")
	for i, v := range signal(2500, func(s, noise float64) float64 { return 10*math.Sin(9*s) + noise }) {
		fmt.Fprintf(csv, "%.3f,%g,7,%g,0\n", 1.6e9+float64(i+500*(i/2000))/250, v, min(v, 5))
	}
	return csv.Bytes()
}

func TestAtAGlance(t *testing.T) {
	wantLines(t, run(t, "night.csv", troubled()),
		"Recording night", "Format CSV", "Duration 12 s", "Start 2020-09-13 12:26:40", "Gaps 1", " 2 s at 8 s", `Not signal "Marker", "timestamp" .*--channels.*`,
		"0 Cz 250 Hz uV 2500", "1 dead 250 Hz unknown 2500 flat", `2 railed 250 Hz unknown 2500 3\d\.\d% clipped`,
		`Warning flat or empty, and so not coded: "dead"`, `Warning .*clipped.*: "railed"`)
}

func TestJSON(t *testing.T) {
	var got struct {
		Channels []map[string]any
		Gaps     []map[string]float64
		Warnings []string
	}
	if err := json.Unmarshal([]byte(run(t, "night.csv", troubled(), "--json", "--stats")), &got); err != nil {
		t.Fatal(err)
	}
	if len(got.Channels) != 3 || len(got.Warnings) != 2 || fmt.Sprint(got.Gaps) != "[map[duration_s:2 start_s:8 stop_s:10]]" {
		t.Fatalf("got %+v", got)
	}
	for key, want := range map[string]any{"name": "dead", "rate_hz": 250.0, "unit": "", "samples": 2500.0, "mean": 7.0, "std": 0.0} {
		if got.Channels[1][key] != want {
			t.Errorf("%s is %v, want %v", key, got.Channels[1][key], want)
		}
	}
	wantLines(t, run(t, "a.txt", []byte("1\n2\n4\n"), "--json", "--rate", "1"), ` "gaps": \[\],`, ` "warnings": \[\]`, ` "start": null,`)
}

func TestStatsAreExactUnderAnOffsetAndSkipMissingValues(t *testing.T) {
	x := signal(200000, func(s, noise float64) float64 { return 1e9 + s/100 + noise })
	mean, std := stat.PopMeanStdDev(x[10:], nil)
	empty := slices.Repeat([]float64{math.NaN()}, len(x))
	copy(x[:10], empty)
	var got summary
	if err := json.Unmarshal([]byte(run(t, "a.npy", array(t, x, empty), "--json", "--stats", "--rate", "250")), &got); err != nil {
		t.Fatal(err)
	}
	if c := got.Channels[0]; math.Abs(*c.Mean-mean) > 1e-4 || math.Abs(*c.Std/std-1) > 1e-6 || c.Missing != 10.0/200000 {
		t.Errorf("the mean is %v, the std %v and the missing share %v, want %v and %v", *c.Mean, *c.Std, c.Missing, mean, std)
	}
	if c := got.Channels[1]; c.Mean != nil || c.Missing != 1 {
		t.Errorf("an empty channel is %+v", c)
	}
}

func TestHumAndFlatRecordingsAreSaid(t *testing.T) {
	hum := signal(5000, func(s, noise float64) float64 { return 5*math.Sin(2*math.Pi*50*s) + noise })
	wantLines(t, run(t, "a.npy", array(t, hum), "--rate", "250"), "Warning 50 Hz mains hum .* pass --notch 50 to run")
	wantLines(t, run(t, "a.txt", []byte("1\n1\n1\n"), "--rate", "250"), "Warning every channel is flat.*")
}

func TestALargeRecordingIsSampledAndFolded(t *testing.T) {
	const channels, samples = 128, 70000
	content := make([]byte, channels*samples)
	for i := range content {
		if i%channels != 100 {
			content[i] = byte(i / channels)
		}
	}
	wantLines(t, run(t, "a.raw", content, "--dtype", "int8", "--n-channels", "128", "--rate", "1000"),
		`0-99 ch0 \.\.\. ch99 1000 Hz unknown 70000`, "100 ch100 .* flat", `Checked 60\.0% .*`)
}

func TestNoFileIsAWrongCall(t *testing.T) {
	if err := Command().ValidateArgs(nil); !usage.Is(err) {
		t.Errorf("got %v", err)
	}
}

func TestAnnotationsAreListedAndBadSpansAreGaps(t *testing.T) {
	content, err := os.ReadFile("../../input/recording/formats/testdata/specimens/fif_annotations/dated_raw.fif")
	if err != nil {
		t.Fatal(err)
	}
	wantLines(t, run(t, "a.fif", content), `Annotations "BAD boundary", "BAD_blink", "EDGE boundary", "bad", "tone:1"`, "Gaps 1", " 0.25 s at 0 s", "Duration 4 s, in 2 epochs")
}
