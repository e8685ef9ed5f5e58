package watch

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

func TestOnlyReadingUnderItsOwnNamesIsServed(t *testing.T) {
	for _, c := range []struct {
		listen, method, url string
		want                int
	}{
		{"127.0.0.1", "GET", "http://127.0.0.1:8420/", http.StatusOK},
		{"127.0.0.1", "GET", "http://LOCALHOST/state", http.StatusOK},
		{"::1", "GET", "http://[::1]:8420/state", http.StatusOK},
		{"rig.example", "GET", "http://rig.example:8420/", http.StatusOK},
		{"127.0.0.1", "GET", "http://rig.example:8420/state", http.StatusForbidden},
		{"0.0.0.0", "GET", "http://localhost.example/", http.StatusForbidden},
		{"127.0.0.1", "POST", "http://127.0.0.1/state", http.StatusMethodNotAllowed},
		{"127.0.0.1", "GET", "http://127.0.0.1/assets/watch.js", http.StatusNotFound},
	} {
		response := httptest.NewRecorder()
		new(Board).Handler(c.listen).ServeHTTP(response, httptest.NewRequest(c.method, c.url, nil))
		if response.Code != c.want {
			t.Errorf("%+v: got %d", c, response.Code)
		}
	}
}

type shown struct {
	Problem  string
	Snapshot *monitor.Snapshot
	Events   []schemas.Event
	Channels []channel

	Recordings []struct{ Name, Condition string }
}

func stateOf(t *testing.T, b *Board) (s shown) {
	t.Helper()
	text, err := b.state()
	if err != nil || json.Unmarshal(text, &s) != nil {
		t.Fatalf("got %s, %v", text, err)
	}
	return s
}

func TestTheBoardStaysBoundedAndKeepsTheNewest(t *testing.T) {
	b := new(Board)
	for i := range 2 * channelsKept {
		b.addLevels([]bus.Level{{Channel: "steady", TimeS: float64(i), Weight: 0.5}})
		_ = b.addEvent(schemas.Event{Channel: fmt.Sprint(i), Sample: int64(i)})
	}
	s := stateOf(t, b)
	if len(s.Channels) != channelsShown || len(b.channels) > channelsKept || len(s.Events) != eventsShown || s.Events[eventsShown-1].Sample != 2*channelsKept-1 {
		t.Errorf("%d channels, and the events %v", len(s.Channels), s.Events)
	}
	if steady := b.channels[channelName{"", "steady"}]; len(steady.Weights) != trialsShown || steady.TimeS != 2*channelsKept-1 {
		t.Errorf("the channel that never fell silent is %+v", steady)
	}
}

func TestAnOutageKeepsThePictureAndAResetClearsIt(t *testing.T) {
	b := new(Board)
	b.setSnapshot(&monitor.Snapshot{Pipeline: "first"}, nil)
	_ = b.addEvent(schemas.Event{})
	b.setSnapshot(nil, monitor.ErrNoBroker)
	if s := stateOf(t, b); s.Problem == "" || s.Snapshot == nil || len(s.Events) != 1 {
		t.Errorf("during an outage: %+v", s)
	}
	b.setSnapshot(&monitor.Snapshot{Pipeline: "second"}, nil)
	if s := stateOf(t, b); s.Problem != "" || len(s.Events)+len(s.Channels) > 0 {
		t.Errorf("after a reset: %+v", s)
	}
}

func pipelineOf(workers int, recordings ...monitor.Recording) *monitor.Snapshot {
	return &monitor.Snapshot{Recordings: recordings, Models: []monitor.Model{{Name: "bed/[all]@250Hz"}},
		Stages: []monitor.Stage{{Name: "segmenter", Workers: workers}, {Name: "fitter", Workers: 1}, {Name: "sink", Workers: 1}}}
}

func TestOnlyASourceThatIsHeardIsLive(t *testing.T) {
	for _, c := range []struct {
		want       string
		segmenters int
		recording  monitor.Recording
	}{
		{"live", 1, monitor.Recording{Name: "bed", State: "receiving", QuietS: 1}},
		{"live", 1, monitor.Recording{Name: "bed#2", Published: "bed", State: "receiving"}},
		{"warming up", 1, monitor.Recording{Name: "be", State: "receiving"}},
		{"silent", 1, monitor.Recording{Name: "be", State: "receiving", QuietS: 11}},
		{"silent", 1, monitor.Recording{Name: "bed", State: "coding", QuietS: 6}},
		{"silent", 1, monitor.Recording{Name: "bed", State: "stored", QuietS: 180}},
		{"held up", 0, monitor.Recording{Name: "bed", State: "receiving", QuietS: 1}},
		{"incomplete", 1, monitor.Recording{Name: "bed", State: "receiving", DeadLetters: 1}},
		{"ended", 1, monitor.Recording{Name: "bed", State: "coding", QuietS: 180, Ended: true}},
	} {
		b := new(Board)
		b.setSnapshot(pipelineOf(c.segmenters, c.recording), nil)
		if got := stateOf(t, b).Recordings[0].Condition; got != c.want {
			t.Errorf("%+v is %s", c, got)
		}
	}
}

func TestInAWardThoseInTroubleComeFirst(t *testing.T) {
	b := new(Board)
	var beds []monitor.Recording
	for i := range 200 {
		beds = append(beds, monitor.Recording{Name: fmt.Sprint("bed", i), State: "receiving"})
		for c := range 8 {
			b.addLevels([]bus.Level{{Recording: beds[i].Name, Channel: fmt.Sprint("ch", c), Weight: 1}})
		}
	}
	beds[150].QuietS = 60
	b.addLevels([]bus.Level{{Recording: "bed199", Channel: "ch3", Weight: 0.1}})
	b.setSnapshot(pipelineOf(1, beds...), nil)
	s := stateOf(t, b)
	if got := fmt.Sprint(s.Recordings[:5]); got != "[{bed150 silent} {bed199 noisy} {bed0 live} {bed1 live} {bed2 live}]" || len(s.Recordings) != 200 {
		t.Errorf("the first are %s", got)
	}
	if s.Channels[0].Recording != "bed150" || s.Channels[8].Recording != "bed199" || len(s.Channels[11].Weights) != 2 {
		t.Errorf("the first channels are %+v", s.Channels[:12])
	}
}
