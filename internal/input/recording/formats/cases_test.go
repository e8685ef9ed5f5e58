package formats_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/formats"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

// writtenCase is a Case of testdata/cases/case.py. What is nil is not checked.
type writtenCase struct {
	Path, Refusal string
	Options       options
	Warnings      []string
	Start         *string
	Annotations   []recording.Annotation
	Channels      []struct {
		Name, Unit      *string
		Signal          *bool
		Rate            float64
		Spans           []int64
		Offset, Samples int
		values          values
	}
}

func readCases(t testing.TB, dir string) (cases []writtenCase) {
	readJSON(t, filepath.Join(dir, "cases.json"), &cases)
	stored, err := os.ReadFile(filepath.Join(dir, "values"))
	check(t, err)
	for i := range cases {
		c := &cases[i]
		if !filepath.IsAbs(c.Path) {
			c.Path = filepath.Join(dir, filepath.FromSlash(c.Path))
		}
		for j := range c.Channels {
			want := &c.Channels[j]
			want.values = make(values, want.Samples)
			_, err := binary.Decode(stored[want.Offset:], binary.LittleEndian, want.values)
			check(t, err)
		}
	}
	if len(cases) == 0 {
		t.Fatal("there are no cases")
	}
	return cases
}

func pythonCases(t *testing.T, mode string, args ...string) []writtenCase {
	if testing.Short() {
		t.Skip("compares every sample of every file")
	}
	out := t.TempDir()
	args = append([]string{"-B", filepath.Join("testdata", "cases", "main.py"), mode, out}, args...)
	if output, err := exec.Command(testenv.Python(t), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return readCases(t, out)
}

func (c writtenCase) name() string {
	return strings.TrimSpace(fmt.Sprint(filepath.Base(filepath.Dir(c.Path)), " ", filepath.Base(c.Path), " ", c.Options.Series))
}

func (c writtenCase) run(t *testing.T) {
	if c.Refusal != "" {
		source, err := formats.Open(c.Path, c.Options)
		if err == nil {
			defer source.Close()
			t.Fatalf("it was read as %+v", source.Info())
		}
		if !strings.Contains(strings.TrimPrefix(err.Error(), c.Path), c.Refusal) {
			t.Errorf("%q lacks %q", err, c.Refusal)
		}
		return
	}
	o := open(t, c.Path, c.Options)
	if c.Warnings != nil {
		o.warns(c.Warnings...)
	}
	if c.Start != nil {
		o.starts(*c.Start)
	}
	if c.Annotations != nil {
		o.annotated(c.Annotations...)
	}
	ours := o.Info().InFileOrder()
	if len(ours) != len(c.Channels) {
		t.Fatalf("there are %d channels, want %d", len(ours), len(c.Channels))
	}
	for i, want := range c.Channels {
		got := ours[i]
		g, _ := o.find(got.Name)
		rate := o.Info().Groups[g].Rate
		if unlike(want.Name, got.Name) || unlike(want.Unit, got.Unit) || unlike(want.Signal, !got.Aux) || math.Abs(rate/want.Rate-1) > 1e-7 {
			t.Errorf("channel %d is %+v at %g Hz, which differs from its case at %g Hz", i, got, rate, want.Rate)
		}
		if want.Spans == nil {
			want.Spans = []int64{0, int64(want.Samples)}
		}
		var largest float64 // the peers keep some rates and values in float32
		for _, v := range want.values {
			if math.Abs(v) > largest {
				largest = math.Abs(v)
			}
		}
		o.spans(g, want.Spans...).hasNear(got.Name, want.values, 2e-7*largest)
	}
}

func unlike[T comparable](want *T, got T) bool { return want != nil && *want != got }

func runCases(t *testing.T, cases []writtenCase) {
	for _, c := range cases {
		t.Run(c.name(), c.run)
	}
}

func keptCases(t testing.TB) []writtenCase {
	return readCases(t, filepath.Join("testdata", "specimens"))
}

func TestSpecimens(t *testing.T) { runCases(t, keptCases(t)) }

func TestFilesOfOtherWriters(t *testing.T) { runCases(t, pythonCases(t, "written")) }

func TestVendorFilesMatchPeers(t *testing.T) {
	runCases(t, pythonCases(t, "vendor", testenv.Shared(t, "data/vendor")))
}

func TestVendorFilesMatchExpected(t *testing.T) {
	dir := testenv.Shared(t, "data/vendor")
	var expected map[string]struct {
		Unit, Name string
		Channels   int     `json:"channel_count"`
		All        int     `json:"channel_count_all_streams"`
		Index      int     `json:"channel_index"`
		Rate       float64 `json:"rate_hz"`
		Samples    int     `json:"sample_count"`
		Mean, Std  float64
		First5     []*float64
	}
	readJSON(t, filepath.Join(dir, "expected.json"), &expected)
	if len(expected) == 0 {
		t.Fatal("expected.json lists no files")
	}
	for name, want := range expected {
		t.Run(name, func(t *testing.T) {
			var opts options
			if filepath.Ext(name) == ".nwb" { // the peer read one series
				opts.Series = want.Name
			}
			o := open(t, filepath.Join(dir, name), opts)
			channels := slices.DeleteFunc(o.Info().InFileOrder(), func(c *recording.Channel) bool { return c.Extra })
			c := channels[want.Index]
			g, _ := o.find(c.Name)
			x, rate := o.read(c.Name), o.Info().Groups[g].Rate
			if len(channels) != max(want.Channels, want.All) || len(x) != want.Samples || math.Abs(rate/want.Rate-1) > 1e-12 {
				t.Fatalf("there are %d channels, and %d samples at %g Hz; want %+v", len(channels), len(x), rate, want)
			}
			if volts := recording.Volts(recording.Unit(want.Unit)); volts != 0 && recording.Volts(c.Unit) != 0 {
				floats.Scale(recording.Volts(c.Unit)/volts, x)
			}
			wanted := values{nan, nan, nan, nan, nan, want.Mean, want.Std}
			for i, v := range want.First5 {
				if v != nil {
					wanted[i] = *v
				}
			}
			mean, std := stat.PopMeanStdDev(slices.DeleteFunc(slices.Clone(x), math.IsNaN), nil)
			if got := append(x[:5:5], mean, std); differ(got, wanted, 1e-6*want.Std+2e-7*math.Abs(want.Mean)) >= 0 {
				t.Errorf("%s has the first values, mean and std %v, want %v", c.Name, got, wanted)
			}
		})
	}
}
