package formats_test

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/formats"
	"github.com/acscflow/acscflow/internal/usage"
)

type (
	options = recording.Options
	note    = recording.Annotation
	values  = []float64
	files   map[string]string // contents by path
)

var nan = math.NaN()

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// save writes the files into a new folder, and returns the path of one of them.
func (f files) save(t testing.TB, name string) string {
	t.Helper()
	dir := t.TempDir()
	f.saveIn(t, dir)
	return filepath.Join(dir, filepath.FromSlash(name))
}

func (f files) saveIn(t testing.TB, dir string) {
	t.Helper()
	for name, content := range f {
		path := filepath.Join(dir, filepath.FromSlash(name))
		check(t, os.MkdirAll(filepath.Dir(path), 0o755))
		check(t, os.WriteFile(path, []byte(content), 0o644))
	}
}

func (f files) open(t *testing.T, name string, opts options) opened {
	t.Helper()
	return open(t, f.save(t, name), opts)
}

// refuse wants one line that starts with the path and has each of the parts.
func (f files) refuse(t *testing.T, name string, opts options, parts ...string) (wrongCall bool) {
	t.Helper()
	path := f.save(t, name)
	source, err := formats.Open(path, opts)
	if err == nil {
		defer source.Close()
		t.Fatalf("%s was read as %+v", name, source.Info())
	}
	if !strings.HasPrefix(err.Error(), path+" ") || strings.Contains(err.Error(), "\n") {
		t.Errorf("%q is not one line that starts with the path", err)
	}
	for _, part := range parts {
		if !strings.Contains(strings.TrimPrefix(err.Error(), path), part) {
			t.Errorf("%q lacks %q", err, part)
		}
	}
	return usage.Is(err)
}

// opened is a source with assertions, which chain.
type opened struct {
	recording.Source
	t *testing.T
}

func open(t *testing.T, path string, opts options) opened {
	t.Helper()
	source, err := formats.Open(path, opts)
	check(t, err)
	t.Cleanup(func() { check(t, source.Close()) })
	return opened{source, t}
}

func (o opened) find(name string) (group, channel int) {
	o.t.Helper()
	for g, group := range o.Info().Groups {
		if c := slices.IndexFunc(group.Channels, func(c recording.Channel) bool { return c.Name == name }); c >= 0 {
			return g, c
		}
	}
	o.t.Fatalf("no channel %q in %+v", name, o.Info())
	return 0, 0
}

// read returns a channel without its gaps. It also checks that windows at random places agree with the whole.
func (o opened) read(name string) (all values) {
	o.t.Helper()
	g, c := o.find(name)
	group, random := o.Info().Groups[g], rand.New(rand.NewPCG(1, 2))
	for _, s := range group.Spans {
		whole := make(values, s.Stop-s.Start)
		check(o.t, o.Read(g, []int{c}, s.Start, []values{whole}))
		for range 4 {
			from := random.IntN(len(whole))
			n := 1 + random.IntN(min(len(whole)-from, 3000))
			parts := []values{make(values, n), make(values, n)}
			check(o.t, o.Read(g, []int{random.IntN(len(group.Channels)), c}, s.Start+int64(from), parts))
			if i := differ(parts[1], whole[from:from+n], 0); i >= 0 {
				o.t.Fatalf("%s: a window from %d has %g at %d, and the whole has %g", name, from, parts[1][i], i, whole[from+i])
			}
		}
		all = append(all, whole...)
	}
	return all
}

// differ returns the first index at which two slices of one length differ, or -1.
func differ(got, want values, tolerance float64) int {
	for i := range want {
		if math.IsNaN(got[i]) != math.IsNaN(want[i]) || math.Abs(got[i]-want[i]) > tolerance+1e-12*math.Abs(want[i]) {
			return i
		}
	}
	return -1
}

func (o opened) has(name string, want ...float64) opened {
	o.t.Helper()
	return o.hasNear(name, want, 1e-9)
}

func (o opened) hasNear(name string, want values, tolerance float64) opened {
	o.t.Helper()
	if got := o.read(name); len(got) != len(want) {
		o.t.Errorf("%s has %d samples, want %d: %v", name, len(got), len(want), got[:min(len(got), 12)])
	} else if i := differ(got, want, tolerance); i >= 0 {
		o.t.Errorf("%s has %g at sample %d, want %g", name, got[i], i, want[i])
	}
	return o
}

// codes wants the names of the channels that are coded by default.
func (o opened) codes(want ...string) opened {
	o.t.Helper()
	var got []string
	for _, c := range o.Info().InFileOrder() {
		if !c.Aux {
			got = append(got, c.Name)
		}
	}
	if !slices.Equal(got, want) {
		o.t.Errorf("the signals are %q, want %q", got, want)
	}
	return o
}

func (o opened) units(want ...string) opened {
	o.t.Helper()
	var got []string
	for _, c := range o.Info().InFileOrder() {
		if !c.Aux {
			got = append(got, c.Unit)
		}
	}
	if !slices.Equal(got, want) {
		o.t.Errorf("the units are %q, want %q", got, want)
	}
	return o
}

func (o opened) rates(want ...float64) opened {
	o.t.Helper()
	var got values
	for _, g := range o.Info().Groups {
		got = append(got, g.Rate)
	}
	if len(got) != len(want) || differ(got, want, 0) >= 0 {
		o.t.Errorf("the rates are %v, want %v", got, want)
	}
	return o
}

// spans wants a group's starts and stops, in turn.
func (o opened) spans(group int, want ...int64) opened {
	o.t.Helper()
	var got []int64
	for _, s := range o.Info().Groups[group].Spans {
		got = append(got, s.Start, s.Stop)
	}
	if !slices.Equal(got, want) {
		o.t.Errorf("the spans are %v, want %v", got[:min(len(got), 20)], want)
	}
	return o
}

// starts wants a time in UTC, or "" for an unknown one.
func (o opened) starts(want string) opened {
	o.t.Helper()
	got := ""
	if start := o.Info().Start; !start.IsZero() {
		got = start.Round(time.Millisecond).Format("2006-01-02 15:04:05.999")
	}
	if got != want {
		o.t.Errorf("the start is %q, want %q", got, want)
	}
	return o
}

// warns wants exactly one warning for each part, in order.
func (o opened) warns(parts ...string) opened {
	o.t.Helper()
	if got := o.Info().Warnings; !slices.EqualFunc(got, parts, strings.Contains) {
		o.t.Errorf("the warnings are %q, want %q", got, parts)
	}
	return o
}

// annotated wants the annotations, to within the precision of a FIF file.
func (o opened) annotated(want ...note) opened {
	o.t.Helper()
	same := func(a, b note) bool {
		return a.Label == b.Label && math.Abs(a.Onset-b.Onset) < 1e-5 && math.Abs(a.Duration-b.Duration) < 1e-5
	}
	if got := o.Info().Annotations; !slices.EqualFunc(got, want, same) {
		o.t.Errorf("the annotations are %v, want %v", got, want)
	}
	return o
}
