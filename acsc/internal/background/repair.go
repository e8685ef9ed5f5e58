package background

import (
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

// Repairer replaces what bad electrodes recorded with what the other channels predict. Spatial whitening would
// else spread one electrode's fault over all channels, and setting it to zero would stop their common noise
// from cancelling. In the whitened signal an electrode has one direction, so the repair is a projection.
// It costs one pass over a quiet block, and O(C²) a sample for each electrode that it replaces. The zero value is ready.
type Repairer struct {
	// Bad lists the electrodes that the last call replaced.
	Bad []BadElectrode

	directions, block, course []float64
}

// BadElectrode has the mean square of what the other channels did not predict.
type BadElectrode struct {
	Channel int
	Power   float64
}

// Repair adds to faults the part of a whitened residual, from start to stop, that is due to the missing channels,
// and to any whose mean square exceeds limit. At most half the channels are replaced for that.
func (r *Repairer) Repair(faults, residual []float64, w *Whitener, start, stop int, missing []int, limit float64) {
	channels, size := w.Channels, stop-start
	loud := false
	r.Bad = r.Bad[:0]
	r.block = r.block[:0]
	for c := range channels {
		part := shape.Row(residual, channels, c)[start:stop]
		r.block = append(r.block, part...)
		loud = loud || kernel.Dot(part, part) > limit*float64(size)/2
	}
	if !loud && len(missing) == 0 {
		return
	}
	r.course = buffer.Resized(r.course, size)
	r.directions = buffer.Zeroed(r.directions, channels*channels)
	for c := range channels {
		direction := shape.Row(r.directions, channels, c)
		direction[c] = 1
		for j := 0; j < channels && w.Mix != nil; j++ {
			direction[j] = w.Mix[j*channels+c]
		}
		shape.Normalise(direction)
	}
	for _, c := range missing {
		r.remove(c)
	}
	for loud && 2*len(r.Bad) < channels {
		worst := BadElectrode{Power: limit}
		for c := range channels {
			if power := r.project(c); power > worst.Power {
				worst = BadElectrode{c, power}
			}
		}
		loud = worst.Power > limit
		if loud {
			r.remove(worst.Channel)
		}
	}
	for c := range channels {
		fault := shape.Row(faults, channels, c)[start:stop]
		kernel.Axpy(fault, 1, shape.Row(residual, channels, c)[start:stop])
		kernel.Axpy(fault, -1, shape.Row(r.block, channels, c))
	}
}

// project sets course to the block along an electrode's direction, and returns its mean square.
func (r *Repairer) project(channel int) float64 {
	channels := len(r.block) / len(r.course)
	shape.Project(r.course, r.block, shape.Row(r.directions, channels, channel), 0)
	return kernel.Dot(r.course, r.course) / float64(len(r.course))
}

// remove takes an electrode's direction out of the block, and out of the other directions.
func (r *Repairer) remove(channel int) {
	channels := len(r.block) / len(r.course)
	r.Bad = append(r.Bad, BadElectrode{channel, r.project(channel)})
	removed := shape.Row(r.directions, channels, channel)
	shape.Factor{Pattern: removed, Waveform: r.course}.AddTo(r.block, -1)
	for c := range channels {
		if direction := shape.Row(r.directions, channels, c); c != channel {
			kernel.Axpy(direction, -kernel.Dot(direction, removed), removed)
			shape.Normalise(direction)
		}
	}
	clear(removed)
}
