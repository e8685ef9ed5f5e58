//go:build linux

// Package pipeline_test measures the whole pipeline's speed and memory:
//
//	go test ./bench/pipeline -bench . -benchtime 1x -timeout 30m
package pipeline_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

func TestMain(m *testing.M) { rig.Main(m) }

const atomFlag = "--atom-length=250"

type cost struct{ cpu, wall, megabytes float64 }

var highWater = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// run measures `acscflow run`. It watches the peak memory itself, since the kernel's account of a child begins with its parent's.
func run(b *testing.B, r recording, flags ...string) (c cost) {
	cmd := exec.Command(rig.Program(b, "cmd/acscflow"), append([]string{"run", r.path, "--out", filepath.Join(b.TempDir(), "out"), atomFlag, "--log-level=warn"}, flags...)...)
	cmd.Stderr = os.Stderr
	began, done := time.Now(), make(chan error)
	rig.Check(b, cmd.Start())
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case err := <-done:
			rig.Check(b, err)
			c.cpu, c.wall = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), time.Since(began).Seconds()
			return c
		case <-time.After(20 * time.Millisecond):
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid)) // gone once it has ended
			if found := highWater.FindSubmatch(status); found != nil {
				kilobytes, _ := strconv.ParseFloat(string(found[1]), 64)
				c.megabytes = kilobytes * 1024 / 1e6
			}
		}
	}
}

func ownCPU(b *testing.B) float64 {
	var used syscall.Rusage
	rig.Check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &used))
	return time.Duration(used.Utime.Nano() + used.Stime.Nano()).Seconds()
}

func BenchmarkOverLibrary(b *testing.B) {
	b.Run("simulated", func(b *testing.B) { overLibrary(b, simulate(b, 16, 1000, 1800)) })
	b.Run("real", func(b *testing.B) { overLibrary(b, hippocampus(b, 16, 1800)) })
}

func overLibrary(b *testing.B, r recording) {
	for b.Loop() {
		whole, library := run(b, r, "--no-report"), libraryAlone(b, r)
		b.ReportMetric(whole.cpu/library, "cpu/library")
		b.ReportMetric(1e9*whole.cpu/r.samples(), "pipeline-ns/sample")
		b.ReportMetric(1e9*library/r.samples(), "library-ns/sample")
	}
}

// BenchmarkManyChannels also gives the speed that its CPU time allows on two cores, which holds on a busy machine too.
func BenchmarkManyChannels(b *testing.B) {
	few, many := simulate(b, 38, 2500, 120), simulate(b, 384, 2500, 120)
	for b.Loop() {
		f, m := run(b, few), run(b, many)
		b.ReportMetric(float64(many.seconds)/m.wall, "x-realtime")
		b.ReportMetric(2*float64(many.seconds)/m.cpu, "x-realtime-by-cpu")
		b.ReportMetric(1e9*m.cpu/many.samples(), "cpu-ns/sample")
		b.ReportMetric(f.megabytes, "few-MB")
		b.ReportMetric(m.megabytes, "many-MB")
		b.ReportMetric(m.cpu/f.cpu, "cpu-ratio")
	}
}

func BenchmarkNotch(b *testing.B) {
	r := simulate(b, 16, 1000, 600)
	for b.Loop() {
		with, without := run(b, r, "--no-report", "--notch=50"), run(b, r, "--no-report")
		b.ReportMetric(1e9*(with.cpu-without.cpu)/r.samples(), "notch-ns/sample")
		b.ReportMetric(with.cpu/without.cpu, "cpu-ratio")
	}
}

func BenchmarkTenTimesLonger(b *testing.B) {
	short, long := simulate(b, 8, 1000, 900), simulate(b, 8, 1000, 9000)
	for b.Loop() {
		s, l := run(b, short), run(b, long)
		b.ReportMetric(s.megabytes, "short-MB")
		b.ReportMetric(l.megabytes, "long-MB")
		b.ReportMetric(l.megabytes/s.megabytes, "memory-ratio")
		b.ReportMetric(l.cpu/s.cpu, "cpu-ratio")
	}
}

// BenchmarkTwoFitters queues all the trials first, and starts no sink, so that the fitters are what limits. The broker runs beside them.
func BenchmarkTwoFitters(b *testing.B) {
	r := simulate(b, 16, 1000, 1800)
	for _, atoms := range []string{"atoms=3", "atoms=10"} {
		b.Run(atoms, func(b *testing.B) {
			for b.Loop() {
				one, two := fittingSeconds(b, r, "--"+atoms, 1), fittingSeconds(b, r, "--"+atoms, 2)
				b.ReportMetric(one/two, "two/one")
				b.ReportMetric(r.samples()/one/1e6, "one-Msamples/s")
			}
		})
	}
}

func fittingSeconds(b *testing.B, r recording, atoms string, fitters int) float64 {
	p := rig.Started(b, atomFlag, atoms, "--queue-size=1GiB", "--failover=10s")
	stages := p.StartStages("segmenter")
	await := func(queue bus.Stream) {
		for {
			info, err := p.Bus().Info(b.Context(), queue)
			if rig.Check(b, err); info.State.Msgs == 0 {
				return
			}
			time.Sleep(50 * time.Millisecond)
		}
	}
	// The first dictionary is learnt by one fitter, however many there are.
	p.Stage("ingest", r.path, "--stop=70").Start().Succeeds()
	first := p.StartStages("fitter")[0]
	await(bus.Raw)
	await(bus.Trials)
	first.Stop()
	p.Stage("ingest", r.path).Start().Succeeds()
	await(bus.Raw)
	began := time.Now()
	for range fitters {
		fitter := p.Stage("fitter", "--workers=1")
		fitter.Env = append(fitter.Env, "GOMAXPROCS=1")
		stages = append(stages, fitter.Start())
	}
	await(bus.Trials)
	took := time.Since(began).Seconds()
	for _, stage := range append(stages, p.Broker) {
		stage.Stop()
	}
	return took * float64(r.seconds) / float64(r.seconds-70)
}
