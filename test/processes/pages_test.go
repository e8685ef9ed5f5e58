//go:build unix

package processes

import (
	"archive/zip"
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/testkit/webtest"
	"github.com/acscflow/acscflow/schemas"
)

// address starts a command that serves a page, and returns what it prints.
func address(t *testing.T, p *rig.Process) string {
	t.Helper()
	p.Args = append(p.Args, "--listen", "0")
	p.Start()
	rig.Await(t, "the address of "+p.String(), func() bool { return strings.Contains(p.Output(), "\n") || !p.Running() })
	if !strings.HasPrefix(p.Output(), "http://127.0.0.1:") {
		t.Fatalf("got %s%s", p.Output(), p.Log())
	}
	return strings.TrimSpace(p.Output())
}

// tab is a browser on one of our pages.
type tab struct {
	*webtest.Browser
	t *testing.T
}

func newTab(t *testing.T) tab {
	long(t)
	return tab{webtest.Start(t), t}
}

// shows waits until the page's text matches some of JavaScript's patterns.
func (b tab) shows(patterns ...string) {
	b.t.Helper()
	for _, pattern := range patterns {
		b.Wait(pattern + ".test(document.body.innerText)")
	}
	b.CheckLayout()
}

// at waits until the viewer has drawn a place whose address has a number near the wanted one.
func (b tab) at(name string, want, tolerance float64) {
	b.t.Helper()
	b.Wait(fmt.Sprintf(`document.querySelector('main').ariaBusy === 'false' &&
		Math.abs(parseFloat(new URLSearchParams(location.hash.slice(1)).get(%q)) - %v) <= %v`, name, want, tolerance))
}

// fitIsDrawn reads a copy, since the browser warns when one canvas is read again and again.
const fitIsDrawn = `(canvas => {
	const copy = new OffscreenCanvas(canvas.width || 1, canvas.height || 1).getContext('2d');
	if (canvas.width && canvas.height) copy.drawImage(canvas, 0, 0);
	return copy.getImageData(0, 0, copy.canvas.width, copy.canvas.height).data
		.filter((green, i, rgba) => i % 4 === 1 && rgba[i + 2] > 100 && green > rgba[i - 1] + 100 && green > rgba[i + 1] + 10).length > 500;
})(document.getElementById('stage'))`

func TestAPersonLooksAtEventsNamesAnAtomAndMeetsTheNameAgain(t *testing.T) {
	const name = "=<b>spike</b>"
	b, signal := newTab(t), rig.Simulate(t, 250, 1, 900, 1)
	stages := writeFile(t, "stages.csv", "onset,duration,label\n700,30,<i>N2</i>\n")
	dir := signal.Run(t, signal.File(t, "night"), "--atom-length", "0.5s", "--annotations", stages)
	all := rig.ReadTables(t, dir).Events
	atom := all[0].Atom
	events := slices.DeleteFunc(slices.Clone(all), func(e schemas.Event) bool { return e.Atom != atom })
	slices.SortFunc(events, func(a, b schemas.Event) int { return cmp.Compare(a.TimeS, b.TimeS) })
	page := address(t, rig.Acscflow(t, "view", dir))
	b.Open(fmt.Sprint(page, "#atom=", atom), 1280)

	// Going to a time, scrolling and zooming.
	b.at("t", 5, 0.1)
	b.Type("g12:00")
	b.Press("Enter")
	b.at("t", 720, 0)
	b.Wait(fitIsDrawn)
	middle := b.Find("#stage", 0.5, 0.5)
	b.ClickAt(b.Find("#stage", 0.5, 0.09))
	b.shows(`/· <i>N2<\/i>/`)
	b.Press("ArrowRight")
	b.at("t", 722.5, 0.1)
	b.Drag(middle, 220)
	b.at("t", 720.5, 0.2)
	b.Wheel(middle, -240)
	b.at("span", 5, 0.1)
	b.Type("++++++++++")
	b.at("span", 8.0/250, 1e-4)
	b.Type("0")
	b.at("span", 900, 0)
	b.ClickAt(b.Find(".atom .plot.rate", 0.53, 0.3))
	b.at("t", 450, 45)
	b.Evaluate("history.back()", nil)
	b.at("span", 900, 0)

	// Stepping through events, and clicking on one.
	b.Type("g12 min")
	b.Press("Enter")
	next := slices.IndexFunc(events, func(e schemas.Event) bool { return e.TimeS >= 720 })
	b.Type("nnnp")
	b.shows(fmt.Sprintf(`/\b%d of %d\b/`, next+2, len(events)))
	b.at("event", events[next+1].TimeS, 0)
	b.Screenshot("viewer")
	b.Click("#previous")
	b.at("t", events[next].TimeS, 0.01)
	var saved string
	b.Evaluate("location.href", &saved)
	for order, key := range map[string]func(schemas.Event) float64{
		"from the lowest": func(e schemas.Event) float64 { return e.Score },
		"from the worst": func(e schemas.Event) float64 {
			return map[bool]float64{true: max(e.Fit.Value, 0), false: 2}[e.Fit.Valid]
		},
	} {
		worst := slices.MinFunc(events, func(a, b schemas.Event) int { return cmp.Compare(key(a), key(b)) })
		b.Evaluate(fmt.Sprintf(`(list => {
			list.value = [...list.options].find(option => option.text.startsWith(%q)).value;
			list.dispatchEvent(new Event('change'));
		})(document.getElementById('order'))`, order), nil)
		b.at("event", worst.TimeS, 0)
		b.shows(fmt.Sprintf(`/\b1 of %d\b/`, len(events)))
	}
	b.Leave()
	b.Open(saved[:strings.Index(saved, "&event=")], 1280)
	b.at("t", events[next].TimeS, 0.01)
	b.shows(`/Click on an event/`)
	b.ClickAt(b.Find("#stage", 0.544, 0.5)) // the middle of the traces, which lie right of the names
	b.at("event", events[next].TimeS, 0)
	b.shows(fmt.Sprintf(`/score %v\b[^]*fit [\d.]+[^]*duration/`, math.Round(10*events[next].Score)/10))

	// Naming.
	b.Click(fmt.Sprintf(`.atom[data-atom="%d"] input`, atom))
	b.Type(name)
	b.Press("Enter")
	b.shows(`/Atom \d+\s*saved/`, `/Atom \d+ \(=<b>spike<\/b>\)\s+at /`)
	b.SetDark(true)
	b.Leave()
	b.Open(saved, 360)
	b.shows(`/Atom \d+ \(=<b>spike<\/b>\)\s+at /`)
	b.Screenshot("viewer-phone")
	b.Leave()

	exported := func(dir string) int {
		return strings.Count(rig.Acscflow(t, "export", dir, "--out", "-").Start().Succeeds(), ",'"+name)
	}
	if got := exported(dir); got != len(events) {
		t.Errorf("the export has the name %d times, for %d events", got, len(events))
	}
	other := rig.Simulate(t, 250, 1, 60, 2)
	later := other.Run(t, other.File(t, "day"), "--dictionary", dir, "--freeze")
	found := slices.DeleteFunc(rig.ReadTables(t, later).Events, func(e schemas.Event) bool { return e.Atom != atom })
	if got := exported(later); got != len(found) || got < 10 {
		t.Errorf("the later run has the name %d times, for %d events", got, len(found))
	}
}

func TestSubscribersGetTheDictionarysNamesAndThenTheSinksOwn(t *testing.T) {
	long(t)
	signal := rig.Simulate(t, 250, 1, 90, 1000)
	dictionary := signal.Run(t, signal.File(t, "training"), "--atom-length", "0.5s")
	atom := rig.ReadTables(t, dictionary).Events[0].Atom
	rig.Acscflow(t, "name", dictionary, "99=absent").Start().Fails(2, "no atom 99")
	rig.Acscflow(t, "name", dictionary, fmt.Sprint(atom, "=first")).Start().Succeeds()
	p := rig.Started(t, "--dictionary", dictionary, "--freeze", "--model", "ward")
	p.StartStages("segmenter", "fitter", "sink")
	for _, label := range []string{"first", "second"} {
		p.Ingest(signal.File(t, label), signal).Start().Succeeds()
		stored := slices.DeleteFunc(p.Finish().Events, func(e schemas.Event) bool { return e.Atom != atom || e.Recording != label })
		tail := p.Command("tail", "--replay", "--no-wait", "--json", "--label", label).Start()
		tail.Succeeds()
		for i := range stored {
			stored[i].Label = label
		}
		rig.SameRows(t, label, rig.Printed(tail, 0), stored)
		if listed := rig.Acscflow(t, "name", p.Out).Start().Succeeds(); len(stored) < 10 || !strings.Contains(listed, label) {
			t.Errorf("for %d events, the sink's folder has\n%s", len(stored), listed)
		}
		rig.Acscflow(t, "name", p.Out, fmt.Sprint(atom, "=second")).Start().Succeeds()
	}
}

func TestTheViewerOpensTheFoldersOfEarlierReleases(t *testing.T) {
	b := newTab(t)
	for _, release := range []string{"format1", "c07b468"} {
		archive, err := zip.OpenReader(filepath.Join("testdata", release+".zip"))
		rig.Check(t, err)
		dir := t.TempDir()
		rig.Check(t, os.CopyFS(dir, archive))
		rig.Check(t, archive.Close())
		b.Open(address(t, rig.Acscflow(t, "view", filepath.Join(dir, "out"))), 1280)
		b.shows(`/The signal itself is not shown/`)
		b.Wait(fitIsDrawn)
		b.Type("n")
		b.shows(`/\b1 of \d+/`, `/Atom \d+\s+at [\d:.]+ on ch0\s+amplitude/`)
		b.Leave()
	}
}

// The viewer is open on the sink's folder for a while too.
func TestASourceDiesWhileTheLivePageIsOpen(t *testing.T) {
	b, signal := newTab(t), rig.Simulate(t, 250, 1, 3600, 1)
	p := rig.Started(t, "--atom-length", "0.5s")
	stages := p.StartStages("segmenter --stall 2s", "fitter", "sink")
	live := address(t, p.Command("watch"))
	b.Open(live, 1280)
	ingest, input := p.Live("bed4", signal)
	sent := 0
	sendUntil := func(patterns ...string) {
		t.Helper()
		for _, pattern := range patterns {
			rig.Await(t, pattern, func() bool {
				_, err := input.Write(signal.Frames(sent, sent+25))
				rig.Check(t, err)
				sent += 25
				return b.Is(pattern + ".test(document.body.innerText)")
			})
		}
		b.CheckLayout()
	}
	sendUntil(`/bed4\twarming up learning from up to 1m of signal\tjust now\t0:\d\d/`)
	_, err := input.Write(signal.Frames(sent, 120*signal.Rate))
	rig.Check(t, err)
	sent = 120 * signal.Rate
	sendUntil(`/bed4\tlive\s+just now[^]*bed4: ch0\t\t[\d.<]+%/`, `/1\s+recording is arriving/`)
	b.Screenshot("live")

	b.Leave()
	b.Open(address(t, rig.Acscflow(t, "view", p.Out)), 1280)
	sendUntil(`/does not say where the signal came from[^]*of [12][\d.]* (s|min)|of 1\d\d s/`)
	_, err = input.Write(signal.Frames(sent, 400*signal.Rate))
	rig.Check(t, err)
	sent = 400 * signal.Rate
	sendUntil(`/of [6-9][\d.]* min/`)
	b.Leave()
	b.Open(live, 1280)
	sendUntil(`/bed4\tlive/`)

	ingest.Kill()
	b.shows(`/A source has gone silent. Last heard: bed4 \(\d+ s ago\)/`, `/bed4\tsilent\s+\d+ s ago/`, `/bed4: ch0\t\tsilent/`, `/0\s+recordings are arriving/`,
		`!/no lag|\tlive/`)
	stages[fitters].Kill()
	b.shows(`/The fitter is not running[^]*gone silent[^]*not running\s+fitter: 0 workers/`)
	b.Screenshot("live-silent")
	b.Leave()
}
