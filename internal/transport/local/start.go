package local

import (
	"context"
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/prepare/segment"
	"github.com/acscflow/acscflow/internal/results/dictionary"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/usage"
)

// part is channels of a file that one model codes.
type part struct {
	rec      *source.Recording
	lane     *source.Lane
	geometry *settings.Geometry
}

func (p part) samples() int64 {
	return p.geometry.FitSample(p.rec.Samples(p.lane)) * int64(len(p.lane.Channels))
}

// startModels learns each first dictionary from trials all over the files, where a fitter would see only their start.
// Given atoms are left to the fitter, so that they code a file exactly as they would in separate processes.
func (r *Run) startModels(ctx context.Context) error {
	names, parts, err := r.partsByModel()
	if err != nil {
		return err
	}
	for _, name := range names {
		first := parts[name][0]
		g := first.geometry
		if slices.ContainsFunc(parts[name], func(p part) bool { return p.geometry.AtomLength != g.AtomLength }) {
			return usage.Errorf("the atoms of %q would differ in length between channels: give --atom-length as a duration", name)
		}
		start, err := dictionary.NewStart(r.bus, r.Settings.Dictionary, name, first.lane.Channels[0].Name, g.FitRate(), r.Settings.MethodIn(g.AtomLength, g.FitRate(), g.Settings))
		if err != nil {
			return err
		}
		if start.Given() || slices.ContainsFunc(parts[name], func(p part) bool { return p.rec.Live() }) {
			continue
		}
		trials, err := sample(ctx, parts[name])
		if err != nil {
			return err
		}
		if err := start.Store(ctx, trials); err != nil {
			return err
		}
	}
	return nil
}

func (r *Run) partsByModel() (names []string, parts map[string][]part, err error) {
	parts = map[string][]part{}
	for _, rec := range r.Recordings {
		for _, lane := range rec.Lanes {
			g, err := r.Settings.Geometry(lane.Rate)
			if err != nil {
				return nil, nil, err
			}
			width := len(lane.Channels)
			if r.Settings.PerChannel {
				width = 1
			}
			for channels := range slices.Chunk(lane.Channels, width) {
				name := r.Settings.ModelName(rec.Name, channels[0].Name, g.FitRate())
				if parts[name] == nil {
					names = append(names, name)
				}
				parts[name] = append(parts[name], part{rec, lane.Narrow(channels), g})
			}
		}
	}
	return names, parts, nil
}

// sample draws from each part in proportion to its size.
func sample(ctx context.Context, parts []part) (trials []acsc.Trial, err error) {
	var total float64
	for _, p := range parts {
		total += float64(p.samples())
	}
	budget := float64(dictionary.StartSamples(int(parts[0].geometry.AtomLength)))
	for _, p := range parts {
		drawn, err := segment.Sample(ctx, p.rec, p.lane, p.geometry, int64(budget*float64(p.samples())/total))
		if err != nil {
			return nil, err
		}
		for _, t := range drawn {
			t.Peers = int32(len(p.lane.Channels))
			trials = append(trials, segment.ForCoding(t, p.geometry.FitRate(), false))
		}
	}
	return trials, nil
}
