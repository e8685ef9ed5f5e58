package trigger

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/cli/run"
	"github.com/acscflow/acscflow/schemas"
)

const (
	rate    = 250
	seconds = 60
)

var (
	root     string
	rawFlags = []string{"--rate=250", "--dtype=float64", "--n-channels=2", "--unit=uV"}
	// signal has a spike in the middle of each second: upwards on C3 in even ones, and downwards and broader on C4 in odd ones.
	signal = func() (rows [2][]float64) {
		random := rand.New(rand.NewPCG(1, 2))
		for i := range rate * seconds {
			for c := range rows {
				x, t := random.NormFloat64(), float64(i%rate-rate/2)/float64(2+2*c)
				if i/rate%2 == c {
					x += float64(20-40*c) * math.Exp(-t*t/2)
				}
				rows[c] = append(rows[c], x)
			}
		}
		return rows
	}()
)

func TestMain(m *testing.M) {
	root, _ = os.MkdirTemp("", "acscflow-trigger-")
	m.Run()
	_ = os.RemoveAll(root)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// transcript is output that a test reads while it is written.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(data []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(data)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

type call struct {
	out, log transcript
	status   chan int
}

func start(ctx context.Context, cmd *cobra.Command, in io.Reader, args ...string) *call {
	c := &call{status: make(chan int, 1)}
	cmd.SetIn(in)
	cmd.SetOut(&c.out)
	cmd.SetErr(&c.log)
	go func() { c.status <- app.Execute(ctx, cmd, args) }()
	return c
}

func (c *call) succeeds(t *testing.T) *call {
	t.Helper()
	if status := <-c.status; status != 0 {
		t.Fatalf("status %d: %s", status, &c.log)
	}
	return c
}

func (c *call) fails(t *testing.T, status int, reason string) {
	t.Helper()
	if got := <-c.status; got != status || !strings.Contains(c.log.String(), reason) {
		t.Errorf("want status %d and %q, got %d and %s", status, reason, got, &c.log)
	}
}

func (c *call) firings(t *testing.T) (firings []schemas.Firing) {
	t.Helper()
	for line := range strings.Lines(c.out.String()) {
		var f schemas.Firing
		must(t, json.Unmarshal([]byte(line), &f))
		firings = append(firings, f)
	}
	return firings
}

// expect wants a firing near the peak, and on its channel, in each of some seconds.
func (c *call) expect(t *testing.T, wanted []int) *call {
	t.Helper()
	var got []int
	for _, f := range c.firings(t) {
		second := int(f.TimeS)
		if got = append(got, second); math.Abs(f.TimeS-float64(second)-0.5) > 0.03 || f.Channel != []string{"C3", "C4"}[second%2] {
			t.Errorf("fired %+v", f)
		}
	}
	if !slices.Equal(got, wanted) {
		t.Errorf("fired in seconds %v, want %v\n%s", got, wanted, &c.log)
	}
	return c
}

func (c *call) logs(t *testing.T, text string) {
	t.Helper()
	if !strings.Contains(c.log.String(), text) {
		t.Errorf("%q is not in %s", text, &c.log)
	}
}

func span(from, to, step int) (values []int) {
	for ; from < to; from += step {
		values = append(values, from)
	}
	return values
}

func trigger(t *testing.T, args ...string) *call { return start(t.Context(), Command(), nil, args...) }

func writeTable(t *testing.T, path, header string, gain float64) string {
	text := bytes.NewBufferString(header + "\n")
	for i := range signal[0] {
		fmt.Fprintf(text, "%v,%v\n", gain*signal[0][i], gain*signal[1][i])
	}
	must(t, os.WriteFile(path, text.Bytes(), 0o600))
	return path
}

// frames returns the samples between two times.
func frames(from, to time.Duration) (data []byte) {
	for i := from * rate / time.Second; i < to*rate/time.Second; i++ {
		data, _ = binary.Append(data, binary.LittleEndian, [2]float64{signal[0][i], signal[1][i]})
	}
	return data
}

func learn(t *testing.T, source, out string, flags ...string) {
	flags = append(flags, source, "--rate=250", "--unit=uV", "--atom-length=0.3s", "--lowpass=50", "--no-report", "--out", out)
	start(t.Context(), run.Command(), nil, flags...).succeeds(t)
}

// learnt returns the signal's file, and a flag for a copy of the folder in which its channels were a group.
func learnt(t *testing.T) (source, from, dir string) {
	source, first, dir := filepath.Join(root, "bed.csv"), filepath.Join(root, "out"), t.TempDir()
	if _, err := os.Stat(first); err != nil {
		learn(t, writeTable(t, source, "C3,C4", 1), first, "--group=all")
	}
	must(t, os.CopyFS(dir, os.DirFS(first)))
	return source, "--from=" + dir, dir
}

func TestAFileFiresAlikeInAnyBlocksAndUnit(t *testing.T) {
	source, from, _ := learnt(t)
	flags := []string{from, "--rate=250", "--start-time=2026-01-31T09:00:00Z"}
	whole := trigger(t, append(flags, source, "--unit=uV")...).succeeds(t).expect(t, span(0, seconds, 1))
	whole.logs(t, `"code":"calibrated","table":[{"level":0.6`)
	f := whole.firings(t)[3]
	taken := time.Date(2026, 1, 31, 9, 0, 0, 0, time.UTC).Add(time.Duration(f.Sample) * time.Second / rate)
	if f.Recording != "bed" || f.TimeS != float64(f.Sample)/rate || !f.Timestamp.Equal(taken) || f.Score < 1 {
		t.Errorf("fired %+v", f)
	}
	piped := start(t.Context(), Command(), bytes.NewReader(frames(0, seconds*time.Second)), slices.Concat(flags, rawFlags, []string{"-", "--recording=bed"})...)
	for _, other := range []*call{piped.succeeds(t), trigger(t, append(flags, source, "--unit=uV", "--chunk=7")...).succeeds(t)} {
		if other.out.String() != whole.out.String() {
			t.Errorf("fired %s, not %s", &other.out, &whole.out)
		}
	}
	millivolts := writeTable(t, filepath.Join(t.TempDir(), "mV.csv"), "C3,C4", 1e-3)
	for i, f := range trigger(t, append(flags, millivolts, "--unit=mV")...).succeeds(t).expect(t, span(0, seconds, 1)).firings(t) {
		if want := whole.firings(t)[i]; f.Sample != want.Sample || math.Abs(f.Score-want.Score) > 1e-6 {
			t.Errorf("in mV fired %+v, not %+v", f, want)
		}
	}
	trigger(t, from, source, "--rate=250", "--unit=uV", "--refractory=2.5s").succeeds(t).expect(t, span(0, seconds, 3))
}

func TestAtomsAndLabelsChooseWhatFires(t *testing.T) {
	source, from, dir := learnt(t)
	fire := func(flags ...string) *call {
		return trigger(t, append(flags, from, source, "--rate=250", "--unit=uV")...)
	}
	all := fire().succeeds(t).firings(t)
	fire(fmt.Sprint("--atom=", all[1].Atom)).succeeds(t).expect(t, span(1, seconds, 2))

	names := `{"format":1,"names":[{"model":"bed/[all]@250Hz","atom":%d,"label":"up"},{"model":"bed/[all]@250Hz","atom":%d,"label":"ignore"}]}`
	must(t, os.WriteFile(filepath.Join(dir, "names.json"), fmt.Appendf(nil, names, all[0].Atom, all[1].Atom), 0o600))
	for _, c := range []*call{fire("--label=up").succeeds(t), fire().succeeds(t)} {
		if f := c.expect(t, span(0, seconds, 2)).firings(t)[0]; f.Label != "up" {
			t.Errorf("fired %+v", f)
		}
	}
	fire("--label=down").fails(t, 2, `no events with the label \"down\": choose from [\"ignore\" \"up\"]`)
	fire("--atom=99").fails(t, 2, "no events of atom 99")
}

func TestTheCalibrationIsKeptAndMismatchesAreNamed(t *testing.T) {
	dir := t.TempDir()
	source, other := writeTable(t, filepath.Join(dir, "a.csv"), "C3,C4", 1), writeTable(t, filepath.Join(dir, "b.csv"), "C3,Cz", 1)
	out, short := filepath.Join(dir, "out"), filepath.Join(dir, "short")
	learn(t, source, out)
	learn(t, source, short, "--stop=12")
	from, kept := "--from="+out, filepath.Join(out, "trigger.json")
	if table := trigger(t, from).succeeds(t).out.String(); !strings.Contains(table, "60 events at an F1 of 1.000") || !strings.Contains(table, "\n1.25 ") {
		t.Errorf("printed %s", table)
	}
	trigger(t, "--from", short).fails(t, 1, "too few events")
	trigger(t, "--from", dir).fails(t, 1, "no recordings table")
	trigger(t, from, "--from-recording=b").fails(t, 2, `holds the recordings [\"a\"]`)
	trigger(t, from, source, "--rate=500", "--unit=uV").fails(t, 2, "a rate of 500 Hz")
	trigger(t, from, source, "--rate=250", "--unit=pA").fails(t, 2, `the unit \"pA\", which does not convert`)
	trigger(t, from, source, "--rate=250", "--unit=uV", "--reference=average").fails(t, 2, "the reference")
	trigger(t, from, other, "--rate=250", "--unit=uV").fails(t, 2, `lacks [\"C4\"]`)
	trigger(t, from, "--level=0").fails(t, 2, "--level is 0")

	must(t, os.Remove(source))
	trigger(t, from, other, "--rate=250", "--unit=uV", "--channels=C3").succeeds(t).expect(t, span(0, seconds, 2))
	must(t, os.WriteFile(kept, []byte(`{"Format":2}`), 0o600))
	trigger(t, from).fails(t, 1, "format 2")
	must(t, os.Remove(kept))
	trigger(t, from).fails(t, 1, "which is missing")
}
