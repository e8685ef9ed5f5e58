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
func (r *run) maxPayload() bus.Size {
	payload := 1 << 20
	if r.Settings.WeightStride > 0 || r.Listen != "" {
		payload = 4 << 20
	}
	for _, rec := range r.Recordings {
		for _, lane := range rec.Lanes {
			if g, err := r.Settings.Geometry(lane.Rate); err == nil { // an error comes up again with the models
				// A trial's result holds 20 bytes for each activation, of which there can be one a sample.
				payload = max(payload, acsc.MaxModelBytes(r.Settings.MethodFor(g.AtomLength))+64<<10, 48*int(g.Core))
				if len(r.Settings.Groups) > 0 {
					largest := min(cmp.Or(r.Settings.Groups.Block(), group.MostChannels), len(lane.Channels))
					payload = max(payload, 2*models.MessageBytes(r.Settings.MethodIn(g.AtomLength, largest, acsc.Band{})))
				}
			}
		}
	}
	return bus.Size(min(payload, 8<<20))
}

func (r *run) queueSizes(payload bus.Size) map[bus.Stream]bus.Size {
	sizes := map[bus.Stream]bus.Size{bus.Raw: 3 * payload, bus.Trials: 2 << 20, bus.Results: max(8<<20, 3*payload)}
	if r.Live() || r.Settings.Dictionary != nil || r.Listen != "" {
		sizes[bus.Trials] = 16 << 20 // a fitter's warm-up waits in it
	}
	if len(r.Settings.Groups) > 0 && sizes[bus.Trials] > 2<<20 {
		sizes[bus.Trials] = 64 << 20
	} else if len(r.Settings.Groups) > 0 {
		sizes[bus.Trials] = 16 << 20 // for one batch to wait while another is coded
	}
	return sizes
}
