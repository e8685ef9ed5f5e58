package inprocess

import (
	"context"
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/models"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/settings/given"
	"github.com/acscflow/acscflow/internal/usage"
)

// part is channels of a file that one model codes.
type part struct {
	rec      *source.Recording
	lane     intake.Share
	geometry *settings.Geometry
}

// width is the number of channels in a trial.
func (p part) width() int {
	if p.lane.Group == "" {
		return 1
	}
	return len(p.lane.Channels)
}

func (p part) samples() int64 {
	return p.geometry.FitSample(p.rec.Samples(p.lane.Lane)) * int64(len(p.lane.Channels)/p.width())
}

func (p part) group() []string {
	if p.lane.Group == "" {
		return nil
	}
	return p.lane.Names()
}

// startModels learns each first dictionary from trials all over the files, where a fitter would see only their start.
// Given atoms are left to the fitter, so that they code a file exactly as they would in separate processes.
func (r *run) startModels(ctx context.Context) error {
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
		if slices.ContainsFunc(parts[name], func(p part) bool { return p.lane.Partial }) {
			continue
		}
		if slices.ContainsFunc(parts[name], func(p part) bool { return !slices.Equal(p.group(), first.group()) }) {
			return usage.Errorf("the recordings that share the model %q have other channels in its group: choose the same with --channels, or leave out --model", name)
		}
		start, err := models.NewStart(r.bus, r.Settings.Dictionary, given.Target{
			Name: name, Channel: first.lane.Channels[0].Name, Group: first.group(), Method: r.Settings.MethodIn(g.AtomLength, first.width(), g.PassBand()),
		})
		if err != nil {
			return err
		}
		if start.Given() || slices.ContainsFunc(parts[name], func(p part) bool { return p.rec.Live() }) {
			continue
		}
		if err := start.Store(ctx, func() ([]acsc.Trial, error) { return sample(ctx, parts[name]) }); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) partsByModel() (names []string, parts map[string][]part, err error) {
	parts = map[string][]part{}
	for _, rec := range r.Recordings {
		shares, err := intake.Shares(rec, r.Settings)
		if err != nil {
			return nil, nil, err
		}
		for _, lane := range shares {
			g, err := r.Settings.Geometry(lane.Rate)
			if err != nil {
				return nil, nil, err
			}
			width := len(lane.Channels)
			if r.Settings.PerChannel && lane.Group == "" {
				width = 1
			}
			for channels := range slices.Chunk(lane.Channels, width) {
				name := r.Settings.ModelName(rec.Name, channels[0].Name, lane.Group, g.FitRate())
				if parts[name] == nil {
					names = append(names, name)
				}
				own := lane
				own.Lane = lane.Narrow(channels)
				parts[name] = append(parts[name], part{rec, own, g})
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
	budget := float64(grid.StartSamples(parts[0].geometry.AtomLength, parts[0].width()))
	for _, p := range parts {
		drawn, err := intake.Sample(ctx, p.rec, p.lane.Lane, p.lane.Group != "", p.geometry, int64(budget*float64(p.samples())/total))
		if err != nil {
			return nil, err
		}
		trials = append(trials, drawn...)
	}
	return trials, nil
}
