// Package webtest opens pages in headless Chromium for tests.
package webtest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

// Browser is one tab. Its test fails on any console message, exception, dialog or request outside the page's address.
type Browser struct {
	t        testing.TB
	requests *json.Encoder
	answers  *json.Decoder
}

// request is as test/tools/browser reads it.
type request struct {
	Do, Text string
	Width    int64
	X, Y     float64
	DX, DY   float64
}

// Start launches the browser, and ends it with the test.
func Start(t testing.TB) *Browser {
	t.Helper()
	b, driver := &Browser{t: t}, testenv.Tool(t, "browser", testenv.Chromium(t))
	in, err := driver.StdinPipe()
	b.must(err)
	out, err := driver.StdoutPipe()
	b.must(err)
	b.must(driver.Start())
	b.requests, b.answers = json.NewEncoder(in), json.NewDecoder(out)
	t.Cleanup(func() {
		defer func() { _, _ = in.Close(), driver.Wait() }() // its answers have told of any failure
		b.ask(request{Do: "nothing"}, nil)
	})
	return b
}

func (b *Browser) ask(r request, value any) {
	b.t.Helper()
	answer := struct {
		Value    any
		Error    string
		Problems []string
	}{Value: value}
	b.must(b.requests.Encode(r))
	b.must(b.answers.Decode(&answer))
	for _, problem := range answer.Problems {
		b.t.Error("in the browser:", problem)
	}
	if answer.Error != "" {
		b.t.Fatal(answer.Error)
	}
}

func (b *Browser) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

// Open loads a page in a window of a width, and waits until its figures are drawn.
func (b *Browser) Open(url string, width int64) {
	b.t.Helper()
	b.ask(request{Do: "open", Text: url, Width: width}, nil)
	b.Wait(`document.querySelector('h1') && !document.querySelector('.plot:empty')`)
}

// Wait returns once a JavaScript expression is true.
func (b *Browser) Wait(expression string) {
	b.t.Helper()
	for deadline := time.Now().Add(time.Minute); !b.Is(expression); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			var place string
			b.Evaluate("location.hash", &place)
			b.t.Fatalf("%s never became true on this page%s:\n%.2000s", expression, place, b.Text())
		}
	}
}

// Is reports whether a JavaScript expression is true.
func (b *Browser) Is(expression string) bool {
	b.t.Helper()
	var truth bool
	b.ask(request{Do: "evaluate", Text: "Boolean(" + expression + ")"}, &truth)
	return truth
}

// Evaluate stores the value of a JavaScript expression in what value points to.
func (b *Browser) Evaluate(expression string, value any) {
	b.t.Helper()
	b.ask(request{Do: "evaluate", Text: expression}, value)
}

// Text returns what the page shows.
func (b *Browser) Text() string {
	b.t.Helper()
	var text string
	b.ask(request{Do: "evaluate", Text: "document.body.innerText"}, &text)
	return text
}

// CheckLayout fails if the page scrolls sideways, shows a broken number, or has scripts beyond its own two.
func (b *Browser) CheckLayout() {
	b.t.Helper()
	for problem, expression := range map[string]string{
		"scrolls sideways":      `document.documentElement.scrollWidth > document.documentElement.clientWidth`,
		"shows a broken number": `/NaN|undefined|Infinity|\bnull\b|\bfalse\b|\[object/.test(document.body.innerText)`,
		"took a name as markup": `document.scripts.length !== 2`,
	} {
		if b.Is(expression) {
			b.t.Errorf("the page %s:\n%.2000s", problem, b.Text())
		}
	}
}

// SetDark has the system ask for its dark mode, or its light one. Call it before Open.
func (b *Browser) SetDark(dark bool) {
	b.t.Helper()
	b.ask(request{Do: "scheme", Text: map[bool]string{true: "dark", false: "light"}[dark]}, nil)
}

// Screenshot saves the whole page as name.png in the folder that ACSCFLOW_TEST_SCREENSHOTS names, for a person to look at.
// Without that variable it does nothing.
func (b *Browser) Screenshot(name string) {
	b.t.Helper()
	dir := os.Getenv("ACSCFLOW_TEST_SCREENSHOTS")
	if dir == "" {
		return
	}
	var picture []byte
	b.ask(request{Do: "screenshot"}, &picture)
	b.must(os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o666))
}

// Leave closes the page.
func (b *Browser) Leave() {
	b.t.Helper()
	b.ask(request{Do: "leave"}, nil)
}
