// Browser drives one tab of Chromium for package webtest. It answers each JSON request on standard input with one on standard output.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

type request struct {
	Do, Text string
	Width    int64
	X, Y     float64 // a point in the window
	DX, DY   float64 // of a drag or a wheel
}

type answer struct {
	Value    any
	Error    string
	Problems []string // seen since the last answer
}

type tab struct {
	mu       sync.Mutex
	home     string
	problems []string
}

func main() {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(os.Args[1]), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.WSURLReadTimeout(time.Minute))
	ctx, stopClock := context.WithTimeout(context.Background(), 10*time.Minute)
	defer stopClock()
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	defer stopBrowser()
	ctx, closeTab := chromedp.NewContext(ctx)
	defer closeTab()
	b := new(tab)
	if err := chromedp.Listen(ctx, b.observe); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return
	}
	for requests, answers := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout); ; {
		var r request
		if requests.Decode(&r) != nil || answers.Encode(b.answer(ctx, r)) != nil {
			return
		}
	}
}

func (b *tab) answer(ctx context.Context, r request) (a answer) {
	var err error
	if a.Value, err = b.do(ctx, r); err != nil {
		a.Error = err.Error()
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	a.Problems, b.problems = b.problems, nil
	return a
}

func (b *tab) do(ctx context.Context, r request) (any, error) {
	switch r.Do {
	case "open":
		b.mu.Lock()
		b.home = homeOf(r.Text)
		b.mu.Unlock()
		return nil, chromedp.Do(ctx, chromedp.EmulateViewport(r.Width, 900), chromedp.Navigate(r.Text))
	case "leave":
		return nil, chromedp.Do(ctx, chromedp.Navigate("about:blank"))
	case "evaluate":
		return chromedp.Run(ctx, chromedp.Evaluate[any](r.Text))
	case "scheme":
		return chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: r.Text}}})
	case "screenshot":
		return chromedp.Run(ctx, chromedp.FullScreenshot(100))
	case "nothing":
		return nil, nil
	}
	return nil, act(ctx, r)
}

// homeOf returns what the addresses that a page may ask for begin with: its server, or its own folder.
func homeOf(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return address
	}
	if u.Scheme == "file" {
		return address[:strings.LastIndex(address, "/")+1]
	}
	return u.Scheme + "://" + u.Host + "/"
}

func (b *tab) observe(event any) {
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
