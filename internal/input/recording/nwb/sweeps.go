package nwb

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
)

// sweepsOffer joins patch-clamp series, each of which is one sweep, into a channel for each electrode.
func sweepsOffer(r *recording.Reader, all []*series, tables []*arrays.Node, opts recording.Options) arrays.Offer {
	slices.SortStableFunc(all, func(a, b *series) int { return recording.CompareNames(a.place.Name, b.place.Name) })
	open := func() error {
		var lenient arrays.Probe // channels can do without names
		electrodes := lenient.Children(lenient.Child(all[0].root, "general", "intracellular_ephys"))
		sweeps := make([]recording.Sweep, len(all))
		for i, s := range all {
			var err error
			if sweeps[i], err = s.sweep(&r.Meta, electrodes, opts.Rate); err != nil {
				return err
			}
		}
		origin, err := r.AddSweeps(sweeps)
		all[0].date(&r.Meta, origin, tables)
		return err
	}
	return arrays.Offer{Name: "sweeps", Holds: fmt.Sprint(len(all), " patch-clamp series"), Rank: rankSweeps, Open: open}
}

func (s *series) sweep(info *recording.Info, electrodes []*arrays.Node, given float64) (recording.Sweep, error) {
	name := s.place.Name + "/data"
	store, err := s.data.Store()
	if err != nil {
		return recording.Sweep{}, arrays.In(name, err)
	}
	scales, err := s.scales(info, 1)
	if err != nil {
		return recording.Sweep{}, arrays.In(name, err)
	}
	timing, err := s.timing(info, s.Child(s.place.Node, "timestamps"), s.data.Elements(), given)
	channel := recording.Channel{Name: cmp.Or(s.String(s.Child(s.place.Node, "electrode_name")), "electrode"), Unit: recording.Unit(s.String(s.Attribute(s.data, "unit")))}
	if link := s.Child(s.place.Node, "electrode"); link != nil && link.ID != nil {
		if at := slices.IndexFunc(electrodes, func(n *arrays.Node) bool { return n.ID == link.ID }); at >= 0 {
			channel.Name = electrodes[at].Key
		}
	}
	open := func() recording.Track { return store.Track(s.data.VectorLayout(), scales) }
	return recording.Sweep{Channel: channel, Rate: timing.Rate, Start: timing.Origin, Spans: timing.Spans, Open: open}, cmp.Or(err, s.Err)
}
