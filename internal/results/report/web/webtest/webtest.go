// Package webtest opens pages in headless Chromium for tests.
package webtest

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

// Browser is one tab. Its test fails on any console message, exception, dialog or request outside the page's address.
type Browser struct {
	t   testing.TB
	ctx context.Context

	mu       sync.Mutex
	home     string
	problems []string
}

// Start launches the browser, and ends it with the test.
func Start(t testing.TB) *Browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Chromium(t)), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.WSURLReadTimeout(time.Minute))
	ctx, stopClock := context.WithTimeout(context.Background(), 3*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	b := &Browser{t: t, ctx: ctx}
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		stopClock()
		b.mu.Lock()
		defer b.mu.Unlock()
		for _, problem := range b.problems {
			t.Error("in the browser:", problem)
		}
	})
	b.must(chromedp.Listen(ctx, b.observe))
	return b
}

func (b *Browser) observe(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	note := func(parts ...any) { b.problems = append(b.problems, fmt.Sprintln(parts...)) }
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		note(e.ExceptionDetails.Text, "on line", e.ExceptionDetails.LineNumber+1, cmp.Or(e.ExceptionDetails.Exception, new(runtime.RemoteObject)).Description)
	case *runtime.EventConsoleAPICalled:
		note("a call of console." + e.Type)
	case *log.EventEntryAdded:
		note(e.Entry.Text)
	case *page.EventJavascriptDialogOpening:
		note("a dialog:", e.Message)
	case *network.EventRequestWillBeSent:
		if !strings.HasPrefix(e.Request.URL, b.home) && !strings.HasPrefix(e.Request.URL, "data:") {
			note("a request for", e.Request.URL)
		}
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
	b.mu.Lock()
	b.home = url
	b.mu.Unlock()
	b.must(chromedp.Do(b.ctx, chromedp.EmulateViewport(width, 900), chromedp.Navigate(url)))
	b.Wait(`document.querySelector('h1') && !document.querySelector('.plot:empty')`)
}

// Wait returns once a JavaScript expression is true.
func (b *Browser) Wait(expression string) {
	b.t.Helper()
	for deadline := time.Now().Add(time.Minute); !b.Is(expression); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("%s never became true on this page:\n%.2000s", expression, b.Text())
		}
	}
}

// Is reports whether a JavaScript expression is true.
func (b *Browser) Is(expression string) bool {
	b.t.Helper()
	truth, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+expression+")"))
	b.must(err)
	return truth
}

// Text returns what the page shows.
func (b *Browser) Text() string {
	b.t.Helper()
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
	b.must(err)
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

// Leave closes the page.
func (b *Browser) Leave() {
	b.t.Helper()
	b.must(chromedp.Do(b.ctx, chromedp.Navigate("about:blank")))
}
