package report

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
	"github.com/acscflow/acscflow/internal/testkit/webtest"
	"github.com/acscflow/acscflow/schemas"
)

const hostileLabel = "<img src=x onerror=alert(1)>"

// stimulated gives atom 0 an event 0.3 s after a stimulus in every 3 s, and atom 1 none. The first 30 s are excluded.
func stimulated(rows *store.Rows) {
	first := rows.Events[0]
	rows.Events, rows.Gaps = nil, []store.Gap{{Recording: "night", Channel: "ch0", Stop: 30 * fitRate, Reason: "excluded"}}
	rows.Annotations = []store.Annotation{{Recording: "night", DurationS: 60, Label: hostileLabel}}
	for time := 30.0; time < 120; time += 3 {
		e := first
		e.Atom, e.TimeS, e.Sample = 0, time+0.35, int64((time+0.35)*fitRate)
		e.DecayS = schemas.Measure{Value: time / 1000, Valid: true}
		rows.Events, rows.Annotations = append(rows.Events, e), append(rows.Annotations, store.Annotation{Recording: "night", OnsetS: time, Label: "tone"})
	}
}

func TestThePageHasDistributionsRatesAndResponses(t *testing.T) {
	dir := write(t, scene{edit: stimulated})
	later := filepath.Join(t.TempDir(), "later.csv")
	must(t, os.WriteFile(later, []byte("100,50,late\n"), 0o600))
	s, err := Summarize(dir)
	must(t, err)
	_, err = s.annotate(t.Context(), annotations.Options{Files: []string{later}})
	must(t, err)
	signals := traces.Open(dir)
	defer signals.Close()
	p, err := s.page(t.Context(), signals)
	must(t, err)
	c := p.Recordings[0]
	if m := c.Atoms[0].Measures; len(m) != 1 || m[0].Title != "Decay" || math.Abs(m[0].Median-0.0735) > 0.002 {
		t.Errorf("the distributions are %+v", m)
	}
	if want := []conditionRate{{hostileLabel, 10, 30}, {"late", 6, 20}}; len(c.Conditions) != 1 || !slices.Equal(c.Conditions[0].Rates, want) {
		t.Fatalf("the conditions are %+v", c.Conditions)
	}
	rate := c.Conditions[0].Responses[0].Rate
	for bin, v := range rate.Values {
		from, want := rate.Start+float64(bin)*rate.Step, 0.0
		if from <= 0.35 && 0.35 < from+rate.Step {
			want = 1 / rate.Step
		}
		if math.Abs(v-want) > 1e-9 {
			t.Errorf("%.2f s after a tone the rate is %g, not %g", from, v, want)
		}
	}
	if c.Channels[0].GapShare != 0 {
		t.Errorf("what is excluded counts as %g without signal", c.Channels[0].GapShare)
	}

	browser := webtest.Start(t)
	browser.Open(fileURL(report(t, dir)), 360)
	browser.CheckLayout()
	for _, want := range []string{hostileLabel + "\t30 s\t10\t20", "Around tone", "Decay"} {
		if !strings.Contains(browser.Text(), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestTheSummarySaysWhatIsUnfinishedOrSkipped(t *testing.T) {
	dir := write(t, scene{})
	run, err := runinfo.Load(dir)
	must(t, err)
	run.Sources, run.Skipped = append(run.Sources, runinfo.Source{Recording: "nap", Unfinished: true}), []runinfo.Skipped{{Recording: "day", Reason: "it is cut off"}}
	must(t, run.Save(dir))
	s, err := Summarize(dir)
	must(t, err)
	var text strings.Builder
	must(t, s.WriteText(&text))
	page, err := os.ReadFile(report(t, dir))
	must(t, err)
	for _, want := range []string{"1 of its 2 recordings", "it is cut off"} {
		if !strings.Contains(text.String(), want) || !strings.Contains(string(page), want) {
			t.Errorf("the page or the summary lacks %q:\n%s", want, &text)
		}
	}
}
