package formats_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/formats"
)

// copyOut puts a specimen in a new folder. It returns the path to open, and the path and bytes of the file with the samples.
func (c writtenCase) copyOut(t testing.TB) (given, data string, content []byte) {
	content, err := os.ReadFile(c.Path)
	check(t, err)
	given = files{filepath.Base(c.Path): string(content)}.save(t, filepath.Base(c.Path))
	if filepath.Ext(given) != ".hea" {
		return given, given, content
	}
	content, err = os.ReadFile(recording.Stem(c.Path) + ".dat")
	check(t, err)
	return given, recording.Stem(given) + ".dat", content
}

func checkWording(t *testing.T, path string, err error) {
	if !strings.HasPrefix(err.Error(), path) || strings.ContainsAny(err.Error(), "\n\x1b") {
		t.Fatalf("%q is not one plain line that starts with the path", err)
	}
}

func TestSpecimensCutShort(t *testing.T) {
	for _, c := range keptCases(t) {
		t.Run(c.name(), func(t *testing.T) {
			given, data, content := c.copyOut(t)
			for size := len(content) - 1; size > 200; size -= 1 + len(content)/41 {
				check(t, os.WriteFile(data, content[:size], 0o644))
				source, err := formats.Open(given, c.Options)
				if err != nil {
					checkWording(t, given, err)
					if cause := strings.TrimPrefix(err.Error(), given); !strings.Contains(cause, "cut short") && !strings.Contains(cause, "no samples") {
						t.Errorf("at %d bytes, %q does not give the cause", size, err)
					}
					continue
				}
				o := opened{source, t}
				for i, channel := range o.Info().InFileOrder() {
					got, want := o.read(channel.Name), c.Channels[i].values
					if len(got) > len(want) || differ(got, want[:len(got)], 1e-3) >= 0 {
						t.Fatalf("at %d bytes, %s has other values", size, channel.Name)
					}
					if len(got) < len(want) && len(o.Info().Warnings) <= len(c.Warnings) {
						t.Fatalf("at %d bytes, %s lost samples without a warning", size, channel.Name)
					}
				}
				check(t, source.Close())
			}
		})
	}
}

func TestChecksumsCatchAChangedBit(t *testing.T) {
	for _, c := range keptCases(t) {
		if !slices.Contains([]string{"specimens savez_compressed.npz", "matlab-7 whole.set", "flac flac516x2.hea"}, c.name()) {
			continue
		}
		given, data, content := c.copyOut(t)
		caught := 0
		for at := 130; at < len(content); at += 7 {
			changed := slices.Clone(content)
			changed[at] ^= 4
			check(t, os.WriteFile(data, changed, 0o644))
			source, err := formats.Open(given, c.Options)
			if err != nil {
				caught++
				continue
			}
			o := opened{source, t}
			if got := o.read(o.only()); differ(got, c.Channels[0].values, 1e-9) >= 0 {
				t.Errorf("%s is misread with byte %d changed", c.name(), at)
			}
			check(t, source.Close())
		}
		if caught == 0 {
			t.Errorf("no change to %s was noticed", c.name())
		}
	}
}

// fuzzSpecimens varies the specimens whose paths have one of the parts. Packed samples may prove damaged when they are read.
func fuzzSpecimens(f *testing.F, packed bool, parts ...string) {
	var given, data string
	for _, c := range keptCases(f) {
		if slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(filepath.ToSlash(c.Path), part) }) {
			var content []byte
			given, data, content = c.copyOut(f)
			for switches := range byte(4) {
				f.Add(content, switches)
			}
		}
	}
	f.Fuzz(func(t *testing.T, content []byte, switches byte) {
		check(t, os.WriteFile(data, content, 0o644))
		var opts options
		if switches&1 != 0 {
			opts.Rate = 100
		}
		if switches&2 != 0 {
			opts.Series, opts.Epochs = "trials", true
		}
		source, err := formats.Open(given, opts)
		if err != nil {
			checkWording(t, given, err)
			return
		}
		defer source.Close()
		if packed {
			source = forgiving{source, func(err error) { checkWording(t, given, err) }}
		}
		checkContract(t, source)
	})
}

type forgiving struct {
	recording.Source
	inspect func(error)
}

func (f forgiving) Read(group int, channels []int, first int64, dst [][]float64) error {
	if err := f.Source.Read(group, channels, first, dst); err != nil {
		f.inspect(err)
		for _, x := range dst {
			copy(x, slices.Repeat(values{math.NaN()}, len(x)))
		}
	}
	return nil
}

func FuzzHDF5(f *testing.F)            { fuzzSpecimens(f, true, ".h5", ".nwb", "matlab-7.3/") }
func FuzzMCS(f *testing.F)             { fuzzSpecimens(f, true, "mcs-") }
func FuzzSweeps(f *testing.F)          { fuzzSpecimens(f, true, "sweeps.nwb") }
func FuzzLabChart(f *testing.F)        { fuzzSpecimens(f, true, "labchart") }
func FuzzMAT(f *testing.F)             { fuzzSpecimens(f, true, "matlab-6/", "matlab-7/") }
func FuzzNPZ(f *testing.F)             { fuzzSpecimens(f, false, ".npz") }
func FuzzFLAC(f *testing.F)            { fuzzSpecimens(f, true, ".hea") }
func FuzzIntan(f *testing.F)           { fuzzSpecimens(f, false, ".rhd", ".rhs") }
func FuzzNeuralynx(f *testing.F)       { fuzzSpecimens(f, false, ".ncs") }
func FuzzBlackrock(f *testing.F)       { fuzzSpecimens(f, false, ".ns2") }
func FuzzAxon(f *testing.F)            { fuzzSpecimens(f, false, ".abf") }
func FuzzFIF(f *testing.F)             { fuzzSpecimens(f, false, ".fif") }
func FuzzOpenEphysLegacy(f *testing.F) { fuzzSpecimens(f, false, ".continuous") }
