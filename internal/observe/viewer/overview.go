package viewer

import (
	"cmp"
	"maps"
	"slices"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
)

const (
	rateBins       = 240
	waveformPoints = 256
	atomsListed    = 300
)

// overview is the folder, and one of its recordings as a whole.
type overview struct {
	Stamp      string
	Recordings []string

	Recording   string // empty if the folder has none yet
	Start, Stop float64
	AtomSeconds float64
	Problem     string // why the signal cannot be shown
	Channels    []channelFacts
	Atoms       []atomFacts // those with the most events first
}

type channelFacts struct {
	Name, Unit, Group string
	RateHz            float64 // the atoms'
	Size              float64 // a height either side of zero that suits its signal and its events
}

type atomFacts struct {
	Model      string
	Atom       int32
	Slot       int // its number in a picture's events; -1 if it has none
	Name, Kind string
	Events     int64
	HasFit     bool
	Channel    string // where it fires most
	Waveform   *trace
	Counts     []int32 // in equal bins from Start to Stop
}

// overview falls back on the first recording, so that an old address still opens.
func (v *Viewer) overview(recording string) (*overview, error) {
	o := &overview{Stamp: v.stamp, Recordings: slices.Sorted(maps.Keys(v.catalog.channels))}
	if len(o.Recordings) == 0 {
		return o, nil
	}
	if !slices.Contains(o.Recordings, recording) {
		recording = o.Recordings[0]
	}
	x, err := v.open(recording)
	if err != nil {
		return nil, err
	}
	o.Recording, o.AtomSeconds, o.Problem = recording, x.atomSeconds, v.sources.Problem(recording)
	if o.Start, o.Stop = x.start, x.stop; o.Start >= o.Stop {
		o.Start, o.Stop = 0, 1
	}
	for _, c := range x.channels {
		o.Channels = append(o.Channels, channelFacts{c.Channel, c.Unit, c.Group, c.FitRateHz, x.sizeOf(c)})
	}
	counts := x.countOverTime(o.Start, o.Stop)
	for _, a := range v.catalog.atomsOf(x.channels) {
		facts := x.factsOf(a, counts)
		if facts.Name = v.catalog.names.Of(a.Model, a.Atom); facts.Events > 0 || a.DictionaryVersion == v.catalog.newest[a.Model] {
			o.Atoms = append(o.Atoms, facts)
		}
	}
	slices.SortStableFunc(o.Atoms, func(a, b atomFacts) int { return cmp.Compare(b.Events, a.Events) })
	o.Atoms = o.Atoms[:min(len(o.Atoms), atomsListed)]
	return o, nil
}

func (x *index) countOverTime(start, stop float64) [][rateBins]int32 {
	counts, perSecond := make([][rateBins]int32, len(x.atoms)), rateBins/(stop-start)
	for _, marks := range x.marks {
		for _, m := range marks {
			counts[m.atom][min(max(int((m.time-start)*perSecond), 0), rateBins-1)]++
		}
	}
	return counts
}

func (x *index) factsOf(a store.Atom, counts [][rateBins]int32) atomFacts {
	facts := atomFacts{Model: a.Model, Atom: a.Atom, Slot: -1, Kind: a.Kind,
		Waveform: newTrace(-float64(a.PeakIndex)/a.RateHz, 1/a.RateHz, a.Waveform, waveformPoints)}
	slot, fires := x.slots[names.Atom{Model: a.Model, Number: a.Atom}]
	if !fires {
		return facts
	}
	totals := x.atoms[slot]
	facts.Slot, facts.Events, facts.HasFit, facts.Counts = int(slot), totals.events, totals.withFit > 0, counts[slot][:]
	facts.Channel = slices.MaxFunc(slices.Sorted(maps.Keys(totals.sizes)), func(a, b string) int {
		return cmp.Compare(totals.sizes[a].events, totals.sizes[b].events)
	})
	return facts
}

// sizeOf does not depend on the place, so that the scale holds still while a reader scrolls.
func (x *index) sizeOf(c *traces.Channel) float64 {
	const (
		trialsSampled = 500
		backgrounds   = 5    // RMS
		headroom      = 1.4  // over an atom's mean event
		rare          = 0.01 // of the channel's events: such an atom does not set the scale
	)
	var levels []float32
	trials := x.trials[c.Channel]
	for i := 0; i < len(trials); i += 1 + len(trials)/trialsSampled {
		if trials[i].level > 0 {
			levels = append(levels, trials[i].level)
		}
	}
	var size float64
	if slices.Sort(levels); len(levels) > 0 {
		size = backgrounds * float64(levels[len(levels)/2])
	}
	for _, a := range x.atoms {
		if s := a.sizes[c.Channel]; s != nil && s.events >= rare*float64(len(x.marks[c.Channel])) {
			size = max(size, headroom*s.sum/s.events)
		}
	}
	if !(size > 0 && size < 1e300) {
		return 1
	}
	return size
}
