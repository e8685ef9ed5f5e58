package viewer

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

func (t *trace) at(seconds float64) int { return int((seconds - t.Start) / t.Step) }

func TestACloseWindowHasTheSignalAndAllThatWasFoundInIt(t *testing.T) {
	p := pictureOf(t, opened(t, withSource(t)), 700, 708, 0, 1)
	for c, r := range p.Rows {
		if len(r.Signal.Low) != len(r.Fit.Low) || r.Signal.High != nil || r.Signal.Start != r.Fit.Start || slices.Max(r.Fit.Low) != height {
			t.Fatalf("the signal has %d samples, and the fit %d", len(r.Signal.Low), len(r.Fit.Low))
		}
		for i, v := range r.Signal.Low {
			if !(math.Abs(float64(v-r.Fit.Low[i])) < 5) {
				t.Fatalf("at sample %d, the signal is %g and the fit %g", i, v, r.Fit.Low[i])
			}
		}
		if first := 700.4 + float64(c); len(r.Times) != 4 || r.Times[0] != first || r.Fit.Low[r.Fit.at(first+0.5/rate)] != height {
			t.Errorf("the events are at %v", r.Times)
		}
	}
	weights := p.Rows[0].Weights
	got := fmt.Sprint(p.Annotations, p.Rows[0].Artifacts, p.Rows[1].Gaps, weights.Low[weights.at(702.5)], weights.Low[weights.at(703.5)])
	if want := "[{690 720 N2}] [{703 704 }] [{705 706 flat}] 0.9 0.1"; got != want || !p.Close || p.Problem != "" {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestTheWholeRecordingShowsItsRarestEventAndItsTrueRange(t *testing.T) {
	v := opened(t, withSource(t))
	p := pictureOf(t, v, 0, seconds, 0, 1)
	r := p.Rows[rareSecond%2]
	if p.Close || p.Outlined != 0 || r.Level.High[500] != 7 || !slices.Contains(r.Times, eventOf(rareSecond).TimeS) || len(r.Times) > 1000/markColumns+1 {
		t.Fatalf("at first, %g is outlined, with %d events", p.Outlined, len(r.Times))
	}
	for ; p.Outlined < 1; p = pictureOf(t, v, 0, seconds, 0, 1) {
		time.Sleep(2 * headStart)
	}
	signal := p.Rows[rareSecond%2].Signal
	for column, low := range signal.Low {
		want := 0.0
		if column == signal.at(eventOf(rareSecond).TimeS) {
			want = -3 * height
		} else if !(math.Abs(float64(signal.High[column])-height) < 6) {
			t.Fatalf("column %d reaches up to %g", column, signal.High[column])
		}
		if !(math.Abs(float64(low)-want) < 6) {
			t.Fatalf("column %d reaches down to %g", column, low)
		}
	}
}

func TestWithoutItsSourceAFolderSaysSoAndShowsTheRest(t *testing.T) {
	dir := withSource(t)
	must(t, os.Remove(filepath.Join(dir, "night.npy")))
	v := opened(t, dir)
	for _, to := range []float64{10, seconds} {
		p := pictureOf(t, v, 0, to, 0, 1)
		if r := p.Rows[0]; !strings.Contains(p.Problem, "night.npy") || r.Signal != nil || r.Level.High[0] != 7 || len(r.Times) == 0 || (r.Fit != nil) != p.Close {
			t.Errorf("up to %g s: %+v", to, p)
		}
	}
}

func TestAGroupsEventsAndFitShowOnWhicheverChannelIsChosen(t *testing.T) {
	rows := firstRows(10)
	for c := range rows.Recordings {
		rows.Recordings[c].Group = "all"
		rows.Patterns = append(rows.Patterns, store.Pattern{Model: "m", DictionaryVersion: 1, Channel: fmt.Sprint("ch", c), Waveform: []float32{1 / float32(1+c)}})
	}
	v := opened(t, commit(t, t.TempDir(), rows))
	if r := pictureOf(t, v, 0, 10, 1).Rows[0]; len(r.Times) != 10 || r.Channels[0] != 0 || r.Fit.Low[r.Fit.at((100.5-peak)/rate)] != height/2 {
		t.Errorf("alone, a channel has the events %v", r.Times)
	}
	if p := pictureOf(t, v, 0, 10, 0, 1); len(p.Rows[0].Times) != 5 || len(p.Rows[1].Times) != 5 {
		t.Error("with both channels, an event is not shown once")
	}
}

func TestStepsVisitEachEventOnceInEitherDirection(t *testing.T) {
	rows := firstRows(40)
	twin := eventOf(7) // the same but for its channel
	twin.Channel = "ch0"
	rows.Events = append(rows.Events, twin)
	v := opened(t, commit(t, t.TempDir(), rows))
	for order, key := range map[string]func(schemas.Event) float64{
		"time":  func(e schemas.Event) float64 { return e.TimeS },
		"score": func(e schemas.Event) float64 { return e.Score },
		"fit":   func(e schemas.Event) float64 { return map[bool]float64{true: e.Fit.Value, false: 2}[e.Fit.Valid] },
	} {
		want := slices.SortedFunc(slices.Values(rows.Events), func(a, b schemas.Event) int {
			return cmp.Or(cmp.Compare(key(a), key(b)), cmp.Compare(a.TimeS, b.TimeS), cmp.Compare(a.Channel, b.Channel))
		})
		for by, rank := range map[int]int{1: 1, -1: len(want)} {
			s := step{Recording: "night", Model: "m", Order: order, By: by, Channel: -1, Time: float64(-100 * by)}
			for ; ; rank += by {
				got, err := v.step(t.Context(), s)
				must(t, err)
				if (got.Event == nil) != (rank < 1 || rank > len(want)) {
					t.Fatalf("by %s, rank %d is %+v", order, rank, got)
				} else if got.Event == nil {
					break
				}
				if e := want[rank-1]; got.Event.TimeS != e.TimeS || got.Event.Channel != e.Channel || got.Event.DurationS != e.DurationS || got.Rank != int64(rank) {
					t.Fatalf("by %s, rank %d is %d: %+v, want %+v", order, rank, got.Rank, got.Event, e)
				}
				s.Time, s.Channel = got.Event.TimeS, got.Channel
			}
		}
	}
}

func TestAFolderIsFollowedAsItGrowsIsMergedAndIsReplaced(t *testing.T) {
	dir := t.TempDir()
	w, err := store.Open(dir, store.Options{})
	must(t, err)
	v, stamp := opened(t, dir), ""
	shows := func(length int) {
		t.Helper()
		o, err := v.overviewIfChanged(t.Context(), look{"night", stamp})
		must(t, err)
		if stamp = o.Stamp; length > 0 && (o.Stop != float64(length) || o.Atoms[0].Events != int64(length) || len(pictureOf(t, v, o.Stop-10, o.Stop, 0).Rows[0].Times) != 5) {
			t.Fatalf("after %d s, it has %g s and %d events", length, o.Stop, o.Atoms[0].Events)
		}
		if o, err := v.overviewIfChanged(t.Context(), look{"night", stamp}); o != nil || err != nil {
			t.Fatalf("without a change, got %v, %v", o, err)
		}
	}
	shows(0)
	must(t, w.Commit(firstRows(10), nil))
	for length := 10; length < 250; length += 10 {
		shows(length)
		must(t, w.Commit(rowsOf(length, length+10), nil))
		_, err := w.Compact(t.Context())
		must(t, err)
	}
	must(t, w.Close())
	must(t, os.RemoveAll(dir))
	commit(t, dir, firstRows(30))
	shows(30)
}

func TestOnlyItsOwnPageWithTheTokenIsServed(t *testing.T) {
	const own, naming = "http://127.0.0.1:8421", `{"Model": "m", "Atom": 1, "Name": "a"}`
	dir := commit(t, t.TempDir(), firstRows(10))
	handler := opened(t, dir).Handler("127.0.0.1", "secret")
	send := func(method, url, header, body string) int {
		request, response := httptest.NewRequest(method, url, strings.NewReader(body)), httptest.NewRecorder()
		if name, value, given := strings.Cut(header, ": "); given {
			request.Header.Set(name, value)
		}
		handler.ServeHTTP(response, request)
		return response.Code
	}
	for _, c := range []struct {
		method, url, header, body string
		want                      int
	}{
		{"GET", own + "/?token=secret", "", "", http.StatusOK},
		{"GET", own + "/", "", "", http.StatusForbidden},
		{"POST", own + "/overview", "", "{}", http.StatusForbidden},
		{"POST", own + "/name", "", naming, http.StatusForbidden},
		{"POST", own + "/name?token=secre", "", naming, http.StatusForbidden},
		{"POST", own + "/name?token=secret", "Origin: http://127.0.0.1:9", naming, http.StatusForbidden},
		{"POST", own + "/name?token=secret", "Sec-Fetch-Site: cross-site", naming, http.StatusForbidden},
		{"POST", "http://other.example/name?token=secret", "", naming, http.StatusForbidden},
		{"GET", own + "/name?token=secret", "", naming, http.StatusMethodNotAllowed},
		{"GET", own + "/run.json?token=secret", "", "", http.StatusNotFound},
		{"POST", own + "/name?token=secret", "", `{"Model": "m", "Atom": 2, "Name": "a"}`, http.StatusBadRequest},
		{"POST", own + "/picture?token=secret", "", `{"Recording": "../night", "To": 1, "Columns": 9}`, http.StatusBadRequest},
		{"POST", own + "/picture?token=secret", "", `{"Recording": "night", "To": 1, "Columns": 9, "Channels": [2]}`, http.StatusBadRequest},
		{"POST", own + "/picture?token=secret", "", `{"Recording": "night", "To": 1e300, "Columns": 9}`, http.StatusBadRequest},
		{"POST", own + "/step?token=secret", "", `{"Recording": "night", "Order": "size"}`, http.StatusBadRequest},
	} {
		if got := send(c.method, c.url, c.header, c.body); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
	if _, err := os.Stat(filepath.Join(dir, names.FileName)); err == nil {
		t.Error("a refused request wrote names")
	}
	code := send("POST", own+"/name?token=secret", "Origin: "+own, naming)
	if saved, err := names.Load(dir); code != http.StatusOK || saved.Of("m", 1) != "a" {
		t.Errorf("its own page gets %d, and leaves %v, %v", code, saved, err)
	}
}
