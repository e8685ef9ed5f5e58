package formats_test

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io/fs"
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

func readJSON(t testing.TB, path string, into any) {
	t.Helper()
	b, err := os.ReadFile(path)
	check(t, err)
	check(t, json.Unmarshal(b, into))
}

type expectedChannel struct {
	Name      string
	First5    values
	Mean, Std float64
	InVolts   bool    `json:"in_volts"`
	Resampled bool    `json:"resampled_by_mne"`
	Rate      float64 `json:"native_sample_rate"`
}

type expectedFile struct {
	Names     []string         `json:"channel_names"`
	Triggers  []string         `json:"stim_channels"`
	Rate      float64          `json:"sample_rate"`
	Rates     values           `json:"native_sample_rates"`
	Samples   float64          `json:"n_samples"`
	First     *expectedChannel `json:"first_channel"`
	Last      *expectedChannel `json:"last_channel"`
	Lively    *expectedChannel `json:"last_nonflat_channel"`
	SameAs    string           `json:"same_values_as"`
	NoSignals bool             `json:"no_signals"`
}

func TestSharedFilesMatchExpected(t *testing.T) {
	dir := testenv.Shared(t, "data/formats")
	var expected struct{ Files map[string]expectedFile }
	readJSON(t, filepath.Join(dir, "expected.json"), &expected)
	if len(expected.Files) == 0 {
		t.Fatal("expected.json lists no files")
	}
	for name, want := range expected.Files {
		t.Run(name, func(t *testing.T) {
			if want.NoSignals {
				if _, err := formats.Open(filepath.Join(dir, name), options{}); err == nil || !strings.Contains(err.Error(), "holds no signals") {
					t.Fatalf("got %v", err)
				}
				return
			}
			if want.SameAs != "" {
				want = expected.Files[want.SameAs]
			}
			open(t, filepath.Join(dir, name), options{}).matches(want)
		})
	}
}

func (o opened) matches(want expectedFile) {
	var names []string
	for i, c := range o.Info().InFileOrder() {
		names = append(names, c.Name)
		g, _ := o.find(c.Name)
		group, rate := o.Info().Groups[g], want.Rate
		if want.Rates != nil {
			rate = want.Rates[i]
		}
		trigger := slices.Contains(want.Triggers, c.Name) || c.Name == "DIG DTRIG" // which MNE takes for EEG
		if group.Rate != rate || float64(group.Samples()) != math.Round(want.Samples*rate/want.Rate) || c.Aux != trigger {
			o.t.Errorf("%+v has %d samples at %g Hz, want %+v", c, group.Samples(), group.Rate, want)
		}
	}
	if !slices.Equal(names, want.Names) {
		o.t.Fatalf("the names are %q, want %q", names, want.Names)
	}
	for _, c := range []*expectedChannel{want.First, want.Last, want.Lively} {
		if c == nil {
			continue
		}
		if c.Resampled {
			o.t.Logf("MNE resampled %s and we do not: TestSharedFilesMatchPeers compares its values", c.Name)
			continue
		}
		x := o.read(c.Name)
		if g, i := o.find(c.Name); c.InVolts {
			floats.Scale(recording.Volts(o.Info().Groups[g].Channels[i].Unit), x)
		}
		mean, std := stat.PopMeanStdDev(x, nil)
		got, wanted := append(x[:5:5], mean, std), append(c.First5, c.Mean, c.Std)
		if differ(got, wanted, 1e-7*c.Std+1e-12*math.Abs(c.Mean)) >= 0 {
			o.t.Errorf("%s has the first values, mean and std %v, want %v", c.Name, got, wanted)
		}
	}
}

// sharedRecordings returns every recording in a folder that has samples. SpikeGLX's .bin is not there, so one is made up.
func sharedRecordings(t *testing.T, dir string) (paths []string) {
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		path := filepath.Join(dir, name)
		switch filepath.Ext(name) {
		case ".meta":
			meta, err := os.ReadFile(path)
			check(t, err)
			counts := slices.Repeat(as[int16](noise(385*500, 1)), 30)
			base := filepath.Base(name)
			paths = append(paths, files{base: string(meta), recording.Stem(base) + ".bin": pack(counts)}.save(t, base))
		case ".edf", ".bdf", ".vhdr", ".hea", ".xdf", ".oebin", ".wav", ".csv", ".txt":
			if !strings.Contains(name, "Hypnogram") && !strings.Contains(name, "OpenBCI-RAW-2016") && !strings.Contains(name, "sync_messages") {
				paths = append(paths, path)
			}
		}
		return err
	}))
	return paths
}

type peerChannel struct {
	Name, Unit string
	Rate       float64
	Samples    int
}

func TestSharedFilesMatchPeers(t *testing.T) {
	paths, out := sharedRecordings(t, testenv.Shared(t, "data/formats")), t.TempDir()
	if testing.Short() {
		t.Skip("compares every sample of every file")
	}
	args := []string{filepath.Join("testdata", "peers.py"), out}
	for _, path := range paths { // MNE cannot read vectorized text, so it is given the same recording as multiplexed text
		args = append(args, strings.Replace(path, "txt_txt_vector", "txt_txt_multi", 1))
	}
	if output, err := exec.Command(testenv.Python(t), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	var peers [][]peerChannel
	readJSON(t, filepath.Join(out, "peers.json"), &peers)
	for i, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			stored, err := os.ReadFile(filepath.Join(out, fmt.Sprint(i)))
			check(t, err)
			o := open(t, path, options{})
			ours := slices.DeleteFunc(o.Info().InFileOrder(), func(c *recording.Channel) bool { return c.Extra })
			if len(ours) != len(peers[i]) {
				t.Fatalf("there are %d channels, want %d", len(ours), len(peers[i]))
			}
			for c, peer := range peers[i] {
				want := make(values, peer.Samples)
				n, err := binary.Decode(stored, binary.LittleEndian, want)
				check(t, err)
				stored = stored[n:]
				o.matchesPeer(ours[c], peer, want)
			}
		})
	}
}

func (o opened) matchesPeer(c *recording.Channel, peer peerChannel, want values) {
	g, _ := o.find(c.Name)
	rate := o.Info().Groups[g].Rate
	if peer.Unit == "SI" { // MNE converts volts and siemens, and leaves other units
		floats.Scale(1/cmp.Or(recording.Volts(c.Unit), map[string]float64{"uS": 1e-6, "µS": 1e-6}[c.Unit], 1), want)
		peer.Unit = c.Unit
	}
	if c.Name != cmp.Or(peer.Name, c.Name) || c.Unit != peer.Unit || rate != cmp.Or(peer.Rate, rate) {
		o.t.Errorf("%+v at %g Hz is %+v to the peer", c, rate, peer)
	}
	o.hasNear(c.Name, want, 1e-7*math.Abs(cmp.Or(slices.MaxFunc(want, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) }), 1)))
}
