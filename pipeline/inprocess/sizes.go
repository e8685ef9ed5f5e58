package inprocess

import (
	"cmp"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/models"
	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

// A run's queues are in memory, and so are several messages on their way to each stage. Both are kept as small as will do.

// heapHeadroom is allocated and never touched. The garbage collector paces itself by the live heap, which is small beside
// the messages that pass through, and without this would run every few of them.
const heapHeadroom = 48 << 20

// maxPayload returns a message size with room for the largest dictionary, up to NATS's advised limit.
func (p *process) maxPayload() bus.Size {
	payload := 1 << 20
	if p.Settings.WeightStride > 0 || p.Listen != "" {
		payload = 4 << 20
	}
	for _, rec := range p.Recordings {
		cutting, err := p.Cutting(rec)
		for i := 0; i < len(rec.Lanes) && err == nil; i++ {
			lane := rec.Lanes[i]
			if g, err := cutting.GeometryOf(lane.Rate, lane.Channels[0].Name); err == nil { // an error comes up again with the models
				// A trial's result holds 20 bytes for each activation, of which there can be one a sample.
				payload = max(payload, 2*models.MessageBytes(p.Settings.MethodFor(g.AtomLength)), 48*int(g.Core))
				if len(p.Settings.Groups) > 0 {
					largest := min(cmp.Or(p.Settings.Groups.Block(), group.MostChannels), len(lane.Channels))
					payload = max(payload, 2*models.MessageBytes(p.Settings.MethodIn(g.AtomLength, largest, acsc.Band{})))
				}
			}
		}
	}
	return bus.Size(min(payload, 8<<20))
}

func (p *process) queueSizes(payload bus.Size) map[bus.Stream]bus.Size {
	sizes := map[bus.Stream]bus.Size{bus.Raw: 3 * payload, bus.Trials: 2 << 20, bus.Results: max(8<<20, 3*payload)}
	if p.Live() || p.Settings.Dictionary != nil || p.Listen != "" {
		sizes[bus.Trials] = 16 << 20 // a fitter's warm-up waits in it
	}
	if len(p.Settings.Groups) > 0 && sizes[bus.Trials] > 2<<20 {
		sizes[bus.Trials] = 64 << 20
	} else if len(p.Settings.Groups) > 0 {
		sizes[bus.Trials] = 16 << 20 // for one batch to wait while another is coded
	}
	return sizes
}
