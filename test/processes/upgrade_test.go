//go:build unix

package processes

import (
	"archive/zip"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

var keep = flag.String("keep", "", "add a stopped pipeline in this release's formats to testdata, under this `name`")

// What every kept pipeline's recording is like.
const keptRate, keptSeconds = 100, 150

// Each archive is a pipeline that a release left mid-stream, with messages in every queue. None may be replaced once it is released.
func TestAPipelineGoesOnFromTheStoreOfAnEarlierRelease(t *testing.T) {
	long(t)
	if *keep != "" {
		keepPipeline(t, filepath.Join("testdata", *keep+".zip"))
	}
	archives, _ := filepath.Glob(filepath.Join("testdata", "*.zip")) // the pattern is sound
	if len(archives) == 0 {
		t.Fatal("testdata holds no pipeline")
	}
	for _, name := range archives {
		t.Run(filepath.Base(name), func(t *testing.T) {
			archive, err := zip.OpenReader(name)
			rig.Check(t, err)
			defer archive.Close()
			p, signal := rig.New(t), rig.Signal{Rate: keptRate, Channels: [][]float64{make([]float64, keptRate*keptSeconds)}}
			dir := filepath.Dir(p.Store)
			rig.Check(t, os.CopyFS(dir, archive))
			p.Broker.Start()
			before := p.Snapshot()
			for _, stage := range before.Stages {
				if stage.Bytes == 0 {
					t.Errorf("the %s queue is empty", stage.Queue)
				}
			}
			p.StartStages("segmenter --stall 1h", "fitter", "sink")
			p.Ingest(filepath.Join(dir, "night.bin"), signal).Start().AwaitLog("resuming").Succeeds()
			tables := p.Finish()
			tables.Covers("night", signal)
			tables.Consistent()
			if after := p.Snapshot(); after.Models[0].Version <= before.Models[0].Version {
				t.Errorf("the dictionary went from version %d to %d", before.Models[0].Version, after.Models[0].Version)
			}
		})
	}
}

func keepPipeline(t *testing.T, archive string) {
	p, signal := rig.Started(t), rig.Simulate(t, keptRate, 1, keptSeconds, 23)
	dir := filepath.Dir(p.Store)
	file, err := os.Create(filepath.Join(dir, "night.bin"))
	rig.Check(t, err)
	defer file.Close()
	send(t, file, signal, 0, 75)
	stages := append([]*rig.Process{p.Ingest(file.Name(), signal, "--follow").Start()}, p.StartStages("segmenter --stall 1h", "fitter", "sink")...)
	p.CatchUp()
	for stage, second := sinks, 75; stage >= segmenters; stage, second = stage-1, second+15 {
		stages[stage+1].Stop()
		send(t, file, signal, second, second+15)
		stages[0].AwaitMetric("acscflow_samples_ingested_total", float64((second+15)*keptRate))
		p.Until("a message to wait", func(s *monitor.Snapshot) bool { return s.Stages[stage].Waiting > 0 })
	}
	stages[0].Stop()
	p.Broker.Stop()
	send(t, file, signal, 120, keptSeconds)

	rig.Check(t, os.MkdirAll(filepath.Dir(archive), 0o750))
	out, err := os.Create(archive)
	rig.Check(t, err)
	defer out.Close()
	writer := zip.NewWriter(out)
	rig.Check(t, writer.AddFS(os.DirFS(dir)))
	rig.Check(t, writer.Close())
}
