//go:build linux

package pipeline_test

import (
	"runtime"
	"testing"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

// libraryAlone returns the CPU seconds of the calls that a run makes to package acsc, on trials that are cut beforehand.
func libraryAlone(b *testing.B, r recording) float64 {
	s, err := settings.Parse(atomFlag)
	rig.Check(b, err)
	g, err := s.Geometry(float64(r.rate))
	rig.Check(b, err)
	first, batches := cutTrials(b, r, s, g)
	method := s.MethodIn(g.AtomLength, 1, g.PassBand())
	runtime.GC()

	began := ownCPU(b)
	model, err := acsc.Learn(b.Context(), method, first, nil)
	rig.Check(b, err)
	coder, err := acsc.NewCoder(method)
	rig.Check(b, err)
	var summary acsc.Summary
	var codes []acsc.Code
	atoms := model.Dictionary()
	for _, batch := range batches {
		codes, err = coder.CodeInto(b.Context(), codes, atoms, batch, &summary)
		if rig.Check(b, err); model.Due(&summary) {
			rig.Check(b, model.Fold(&summary))
			atoms = model.Dictionary()
			summary.Reset()
		}
	}
	return ownCPU(b) - began
}

func cutTrials(b *testing.B, r recording, s *settings.Settings, g *settings.Geometry) (first []acsc.Trial, batches [][]acsc.Trial) {
	rec, err := source.Open(b.Context(), r.path, source.Options{}, nil)
	rig.Check(b, err)
	defer rec.Close()
	lane := rec.Lanes[0]
	first, err = intake.Sample(b.Context(), rec, lane, false, g, grid.StartSamples(g.AtomLength, 1))
	rig.Check(b, err)
	cutter, err := segment.NewCutter(s, nil)
	rig.Check(b, err)
	var batcher segment.Batcher
	buffers := lane.Buffers(r.rate)
	for second := range r.seconds {
		chunk := &schemas.Chunk{Origin: schemas.Origin{RateHz: lane.Rate}, FirstSample: int64(second * r.rate), Stored: true}
		rig.Check(b, rec.Read(lane, chunk.FirstSample, buffers))
		for c, name := range lane.Names() {
			chunk.Channels = append(chunk.Channels, schemas.ChunkChannel{Name: name, Samples: buffers[c]})
		}
		if second == r.seconds-1 {
			chunk.Boundary = schemas.BoundaryEnd
		}
		pieces, err := cutter.Push(chunk)
		rig.Check(b, err)
		for _, parcel := range batcher.Add(chunk, pieces) {
			var batch []acsc.Trial
			for rows := range parcel.Batch.Units() {
				batch = append(batch, segment.ForCoding(rows, lane.Rate, false))
			}
			batches = append(batches, batch)
		}
	}
	return first, batches
}
