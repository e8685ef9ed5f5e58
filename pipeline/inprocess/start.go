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
	lane     intake.Portion
	geometry *settings.Geometry
}

// width is the number of channels in a trial.
func (pt part) width() int {
	if pt.lane.Group == "" {
		return 1
	}
	return len(pt.lane.Channels)
}

func (pt part) samples() int64 {
	return pt.geometry.FitSample(pt.rec.Samples(pt.lane.Lane)) * int64(len(pt.lane.Channels)/pt.width())
}

func (pt part) group() []string {
	if pt.lane.Group == "" {
		return nil
	}
	return pt.lane.Names()
}

// startModels learns each first dictionary from trials all over the files, where a fitter would see only their start.
// Given atoms are left to the fitter, so that they code a file exactly as they would in separate processes.
func (p *process) startModels(ctx context.Context) error {
	names, parts, err := p.partsByModel()
	if err != nil {
		return err
	}
	for _, name := range names {
		first := parts[name][0]
		g := first.geometry
		if slices.ContainsFunc(parts[name], func(pt part) bool { return pt.geometry.AtomLength != g.AtomLength }) {
			return usage.Errorf("the atoms of %q would differ in length between channels: give --atom-length as a duration", name)
		}
		if slices.ContainsFunc(parts[name], func(pt part) bool { return pt.lane.Partial }) {
			continue
		}
		if slices.ContainsFunc(parts[name], func(pt part) bool { return !slices.Equal(pt.group(), first.group()) }) {
			return usage.Errorf("the recordings that share the model %q have other channels in its group: choose the same with --channels, or leave out --model", name)
		}
		start, err := models.NewStart(p.bus, p.Settings.Dictionary, given.Target{
			Name: name, Channel: first.lane.Channels[0].Name, Group: first.group(), Method: p.Settings.MethodIn(g.AtomLength, first.width(), g.PassBand()),
		})
		if err != nil {
			return err
		}
		if err := p.store(ctx, start, parts[name]); err != nil {
			return err
		}
	}
	return nil
}

func (p *process) store(ctx context.Context, start *models.Start, parts []part) error {
	switch {
	case slices.ContainsFunc(parts, func(pt part) bool { return pt.rec.Live() }):
	case p.sharesModels() && !p.Settings.Freeze:
		var names []string
		for _, pt := range parts {
			names = append(names, pt.rec.Name)
		}
		return start.StoreFromAll(ctx, names, func(name string) ([]acsc.Trial, error) {
			return sample(ctx, slices.DeleteFunc(slices.Clone(parts), func(pt part) bool { return pt.rec.Name != name }))
		})
	case !start.Given():
		return start.Store(ctx, func() ([]acsc.Trial, error) { return sample(ctx, parts) })
	}
	return nil
}

func (p *process) partsByModel() (names []string, parts map[string][]part, err error) {
	parts = map[string][]part{}
	for _, rec := range p.Recordings {
		if p.AwaitsSurvey(rec) {
			continue
		}
		cutting, err := p.Cutting(rec)
		if err != nil {
			return nil, nil, err
		}
		portions, err := intake.Portions(rec, cutting)
		if err != nil {
			return nil, nil, err
		}
		for _, lane := range portions {
			width := len(lane.Channels)
			if p.Settings.PerChannel && lane.Group == "" {
				width = 1
			}
			for channels := range slices.Chunk(lane.Channels, width) {
				g, err := cutting.GeometryOf(lane.Rate, channels[0].Name)
				if err != nil {
					return nil, nil, err
				}
				name := p.Settings.ModelName(rec.Name, channels[0].Name, lane.Group, g.FitRate())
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
	for _, pt := range parts {
		total += float64(pt.samples())
	}
	budget := float64(grid.StartSamples(parts[0].geometry.AtomLength, parts[0].width()))
	for _, pt := range parts {
		drawn, err := intake.Sample(ctx, pt.rec, pt.lane.Lane, pt.lane.Group != "", pt.geometry, int64(budget*float64(pt.samples())/total))
		if err != nil {
			return nil, err
		}
		trials = append(trials, drawn...)
	}
	return trials, nil
}
