package report

import (
	"fmt"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/webtest"
)

func fileURL(path string) string {
	return (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()
}

func TestReportInChromium(t *testing.T) {
	const script = "<script>alert(1)</script>"
	browser := webtest.Start(t)
	hostile := scene{name: script, channels: 2, edit: func(rows *store.Rows) {
		for _, name := range []string{script, "=1+1", "</script><!--<img src=x onerror=alert(1)>"} {
			rows.Recordings = append(rows.Recordings, store.Recording{Recording: script, Channel: name, Model: script, Unit: script})
		}
	}}
	gone, empty := write(t, scene{}), write(t, scene{edit: func(rows *store.Rows) { *rows = store.Rows{} }})
	must(t, os.Remove(filepath.Join(gone, "0.npy")))
	noise := write(t, scene{edit: withoutEvents})
	early := write(t, scene{edit: fromFirstRelease})

	for dir, wants := range map[string][]string{
		write(t, scene{channels: 3}): {"180\nevents", "over 24 random events", "Spectrum", "Drift", "Intervals", "transient", "Amplitude", "Rate", "filtered signal",
			"Artifacts over time", "60%", "Comodulogram", `acscflow run 'it'\''s.npy' --atoms=2`, "--atom-length"},
		write(t, hostile, scene{name: "=1+1"}): {script + ", =1+1", script + "\t2 min\t5\t120", "\n=1+1\t0\t", "onerror"},
		gone:                                   {"The signal itself is not shown", "0.npy", "Waveform", "reconstruction", "Artifacts over time"},
		noise:                                  {"nothing recurs", "filtered signal"},
		write(t, scene{edit: asGroup}):         {"Across channels", "Scalp", "events of atoms that peak here"},
		early:                                  {"An earlier release", "Waveform"},
		empty:                                  {"No results yet"},
	} {
		address := fileURL(report(t, dir))
		for _, width := range []int64{1280, 360} {
			browser.Open(address, width)
			browser.CheckLayout()
		}
		text := browser.Text()
		for _, want := range wants {
			if !strings.Contains(text, want) {
				t.Errorf("the page lacks %q:\n%.1500s", want, text)
			}
		}
	}
	checkRounding(t, browser)
	checkOnAPhone(t, browser)
}

func checkRounding(t *testing.T, browser *webtest.Browser) {
	for _, v := range []float64{0, 1.234e-7, 0.000296, 0.0125, 0.03125, 0.125, 0.155, 0.625, 3.125, 31.25, -31.25, 59.6, 112.5, 7230, 14400, 1234567} {
		want := strings.Join([]string{rounded(v, 3), quantity(v, "V"), quantity(v, "uV"), percent(math.Abs(v)), duration(math.Abs(v)), clock(math.Abs(v))}, "|")
		var got string
		browser.Evaluate(fmt.Sprintf(`(v => [number(v), quantity(v, 'V'), quantity(v, 'uV'), percent(Math.abs(v)), duration(Math.abs(v)), clock(Math.abs(v))])(%g).join('|')`, v), &got)
		if got = strings.ReplaceAll(got, "−", "-"); got != want {
			t.Errorf("the page writes %s, and the terminal %s", got, want)
		}
	}
}

func checkOnAPhone(t *testing.T, browser *webtest.Browser) {
	browser.SetDark(true)
	browser.Open(fileURL(report(t, name(t, write(t, scene{channels: 30}), "<i>beat</i>"))), 360)
	browser.Wait(`/scroll for \d more columns/.test(document.body.innerText)`)
	browser.Tap(browser.Find(".marker", 0.5, 0.5))
	browser.Wait(`/^Atom \d.* at [\d.]+ s: .* score/.test(document.querySelector('.tip')?.textContent)`)
	for claim, expression := range map[string]string{
		"is dark":                 `getComputedStyle(document.body).backgroundColor.match(/\d+/g).every(level => level < 40)`,
		"shows a name as text":    `document.body.innerText.includes('Atom 0 (<i>beat</i>)')`,
		"names all of a timeline": `[...document.querySelectorAll('#artifacts text')].filter(label => /^ch\d+$/.test(label.textContent)).length === 30`,
	} {
		if !browser.Is(expression) {
			t.Errorf("it is not so that the page %s", claim)
		}
	}
}
