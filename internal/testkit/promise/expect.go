package promise

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

// Run is what one recording must hold.
type Run struct {
	Unit      string
	Stretches []Stretch     // in order
	Tolerance time.Duration // of timestamps; default a millisecond
}

// Stretch is samples that were sent, and when the first was taken. That is zero if it is unknown.
type Stretch struct {
	First, Stop int64
	Time        time.Time
}

// Whole returns the run of a source that sent its first samples.
func (s Source) Whole(stop int64) *Run {
	return &Run{Unit: s.Unit, Stretches: []Stretch{{0, stop, s.Start}}}
}

// Recording returns the name under which a name's run is stored, counting from 0.
func Recording(name string, run int) string {
	if run == 0 {
		return name
	}
	return fmt.Sprintf("%s#%d", name, run+1)
}

// ExpectRows waits for a name's samples, and fails the test unless the tables hold these runs.
func (p *Pipeline) ExpectRows(t testing.TB, name string, want ...*Run) {
	t.Helper()
	p.Await(name)
	tables := rig.ReadTables(t, p.Out)
	for i, run := range want {
		recording := Recording(name, i)
		for _, problem := range slices.Concat(run.coverage(&tables.Rows, recording), run.events(&tables.Rows, recording)) {
			t.Errorf("%s: %s", recording, problem)
		}
	}
}

// Expect is ExpectRows, and wants status to show exactly these runs too, and no dead letter.
func (p *Pipeline) Expect(t testing.TB, name string, want ...*Run) {
	t.Helper()
	p.ExpectRows(t, name, want...)
	accounts := p.Accounts(name)
	var sent, taken int64
	for _, run := range want {
		for _, s := range run.Stretches {
			sent += s.Stop - s.First
		}
	}
	for _, account := range accounts {
		taken += account.Samples
		if account.State != "stored" {
			t.Errorf("status shows %+v", account)
		}
	}
	if _, surplus := accounts[Recording(name, len(want))]; surplus || taken != sent {
		t.Errorf("%s: %d samples were sent in %d runs, and status shows %+v", name, sent, len(want), accounts)
	}
}

func (r *Run) coverage(rows *store.Rows, recording string) (problems []string) {
	cores, missing := map[int64]int{}, map[int64]int{}
	for _, w := range rows.Weights {
		for n := w.Start; w.Recording == recording && n < w.Start+int64(w.Samples); n++ {
			cores[n]++
		}
	}
	for _, g := range rows.Gaps {
		for n := g.Start; g.Recording == recording && g.Reason == "missing" && n < g.Stop; n++ {
			missing[n]++
		}
	}
	next := r.Stretches[0].First
	for _, s := range r.Stretches {
		for n := next; n < s.Stop; n++ {
			if sent := n >= s.First; sent && (cores[n] != 1 || missing[n] != 0) || !sent && missing[n] != 1 {
				return []string{fmt.Sprintf("sample %d (sent: %t) lies in %d trials and %d gaps", n, sent, cores[n], missing[n])}
			}
			delete(cores, n)
		}
		next = s.Stop
	}
	if len(cores) > 0 {
		return []string{fmt.Sprintf("%d samples are stored that were never sent", len(cores))}
	}
	return nil
}

func (r *Run) events(rows *store.Rows, recording string) (problems []string) {
	i := slices.IndexFunc(rows.Recordings, func(row store.Recording) bool { return row.Recording == recording })
	if i < 0 || rows.Recordings[i].Unit != r.Unit {
		return []string{"has no row in recordings with the unit " + r.Unit}
	}
	var largest float64
	for _, e := range rows.Events {
		if e.Recording != recording {
			continue
		}
		largest = max(largest, math.Abs(e.Amplitude))
		if problem := r.mistimed(e); problem != "" && len(problems) == 0 {
			problems = append(problems, problem)
		}
	}
	if spike := SpikeUV * gain(r.Unit); largest < spike/3 || largest > 3*spike {
		problems = append(problems, fmt.Sprintf("its largest event is %g %s, and its spikes are %g", largest, r.Unit, spike))
	}
	return problems
}

func (r *Run) mistimed(e schemas.Event) string {
	i := slices.IndexFunc(r.Stretches, func(s Stretch) bool { return s.First <= e.Sample && e.Sample < s.Stop })
	if i < 0 { // a waveform's peak may lie in a short gap
		return ""
	}
	s := r.Stretches[i]
	withinSample := time.Duration(float64(time.Second)*e.TimeS) - Seconds(e.Sample)
	if r.Tolerance > 0 { // its rate is only about Rate
		withinSample = 0
	} else if withinSample.Abs() > Seconds(1)/2+time.Microsecond {
		return fmt.Sprintf("sample %d is not the nearest to %g s", e.Sample, e.TimeS)
	}
	want := s.Time.Add(Seconds(e.Sample-s.First) + withinSample)
	if (e.Timestamp == nil) != s.Time.IsZero() || e.Timestamp != nil && e.Timestamp.Sub(want).Abs() > cmp.Or(r.Tolerance, time.Millisecond) {
		return fmt.Sprintf("the event at sample %d has the time %v, not %v", e.Sample, e.Timestamp, want)
	}
	return ""
}
