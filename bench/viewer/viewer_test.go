//go:build linux

// Package viewer measures `acscflow view` in a browser, on a day of 64 channels: go test ./bench/viewer -bench . -benchtime 1x
package viewer

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/testkit/webtest"
)

var (
	keep    = flag.String("keep", "", "keep the 3 GB of simulated data in this `folder`, and use it again if it is there")
	outline = flag.Bool("outline", true, "also wait for the outline of the whole day, and measure again")
)

func TestMain(m *testing.M) { rig.Main(m) }

// timed changes the address, and leaves in took the milliseconds until the frame after the one that has that place.
const timed = `{
	window.took = 0;
	const main = document.querySelector('main'), began = performance.now();
	new MutationObserver((_, observer) => {
		if (main.ariaBusy !== 'false') return;
		observer.disconnect();
		requestAnimationFrame(() => window.took = performance.now() - began);
	}).observe(main, {attributeFilter: ['aria-busy']});
	%s;
}`

func BenchmarkADayOf64Channels(b *testing.B) {
	dir := *keep
	if dir == "" {
		dir = b.TempDir()
	}
	if _, err := os.Stat(filepath.Join(dir, "run.json")); err != nil {
		simulate(b, dir)
	}
	browser, server := webtest.Start(b), rig.Acscflow(b, "view", dir, "--listen", "0").Start()
	rig.Await(b, "the address", func() bool { return strings.Contains(server.Output(), "\n") })
	began := time.Now()
	browser.Open(strings.TrimSpace(server.Output()), 1280)
	browser.Wait(`document.querySelector('main').ariaBusy === 'false'`)
	b.ReportMetric(time.Since(began).Seconds(), "s-to-open")

	var all string
	for c := range channels {
		all += fmt.Sprint("&channel=ch", c)
	}
	measure := func(action string) (ms float64) {
		browser.Evaluate(fmt.Sprintf(timed, action), nil)
		// Asking often would take a core from the page.
		for ; ms == 0; browser.Evaluate("window.took", &ms) {
			time.Sleep(100 * time.Millisecond)
		}
		return ms
	}
	random := rand.New(rand.NewPCG(1, 1))
	places := func(name, shown string) {
		var times []float64
		var slowest string
		for i := range 40 { // spans from 10 samples to the whole day
			span := 0.04 * math.Pow(seconds/0.04, float64(i)/39)
			times = append(times, measure(fmt.Sprintf("location.hash = 't=%.2f&span=%.3f%s'", seconds*random.Float64(), span, shown)))
			if times[i] == slices.Max(times) {
				slowest = fmt.Sprintf("%.3g s", span)
			}
		}
		b.Logf("%s: the slowest span is %s, of %.0f", name, slowest, times)
		report(b, name, times)
	}
	for b.Loop() {
		places("8-channels", "")
		var steps []float64
		measure("location.hash = 'order=score'")
		for range 10 {
			steps = append(steps, measure("document.getElementById('next').click()"))
		}
		report(b, "step", steps)
		places("64-channels", all)
		if *outline {
			began = time.Now()
			for browser.Is(`/Reading the signal/.test(document.getElementById('progress').textContent)`) {
				time.Sleep(500 * time.Millisecond)
			}
			b.ReportMetric(time.Since(began).Seconds(), "s-to-outline")
			browser.Screenshot("viewer-day")
			places("64-outlined", all)
		}
	}
	b.ReportMetric(peakMB(b, server), "MB-server")
	browser.Leave()
}

func report(b *testing.B, name string, times []float64) {
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2], "ms-median-"+name)
	b.ReportMetric(times[len(times)-1], "ms-most-"+name)
}

func peakMB(b *testing.B, server *rig.Process) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", server.PID()))
	rig.Check(b, err)
	kB, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	rig.Check(b, err)
	return kB * 1024 / 1e6
}
