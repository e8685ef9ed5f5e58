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
	for i := range 2 * channelsShown {
		b.addLevels([]bus.Level{{Channel: "steady", TimeS: float64(i), Weight: 0.5}})
		_ = b.addEvent(schemas.Event{Channel: fmt.Sprint(i), Sample: int64(i)})
	}
	s := stateOf(t, b)
	if len(s.Channels) != channelsShown || len(s.Events) != eventsShown || s.Events[eventsShown-1].Sample != 2*channelsShown-1 {
		t.Errorf("%d channels, and the events %v", len(s.Channels), s.Events)
	}
	if steady := b.channels[channelName{"", "steady"}]; len(steady.Weights) != trialsShown || steady.TimeS != 2*channelsShown-1 {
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
