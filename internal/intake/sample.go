package intake

import (
	"context"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// Sample returns trials from all over a lane, whose cores are together about a number of samples long: all of it, if it is shorter.
// The lane's channels are one group, or else each is coded alone.
func Sample(ctx context.Context, rec *source.Recording, lane *source.Lane, grouped bool, g *settings.Geometry, samples int64) ([]acsc.Trial, error) {
	peers, width := len(lane.Channels), 1
	if grouped {
		peers, width = 1, peers
	}
	trackers := make([]acsc.LevelTracker, len(lane.Channels))
	var trials []acsc.Trial
	for _, pick := range g.Sample(spansOf(rec, lane), peers, samples) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		from, to := g.Needs(pick.Start, pick.Stop)
		from, to = max(from, pick.Span.Start), min(to, pick.Span.Stop)
		chosen := lane.Narrow(lane.Channels[pick.Peer:][:width])
		raw := chosen.Buffers(int(to - from))
		if err := readInPieces(rec, chosen, from, raw); err != nil {
			return nil, err
		}
		rows := make([]schemas.Trial, width)
		for i := range rows {
			rows[i] = segment.TrialOf(pick.Window, g.Prepare(pick.Window, raw[i], from), &trackers[pick.Peer+i])
			rows[i].Unit, rows[i].Peers = chosen.Channels[i].Unit, int32(peers)
		}
		trials = append(trials, segment.ForCoding(rows, g.FitRate(), false))
	}
	return trials, nil
}

func spansOf(rec *source.Recording, lane *source.Lane) (spans []grid.Span) {
	for _, span := range rec.Spans(lane) {
		spans = append(spans, grid.Span{Start: span.Start, Stop: span.Stop})
	}
	return spans
}

// readInPieces keeps small what a reader has to decode at once.
func readInPieces(rec *source.Recording, lane *source.Lane, from int64, raw [][]float64) error {
	const piece = 1 << 13
	to, parts := from+int64(len(raw[0])), make([][]float64, len(lane.Channels))
	for first := from; first < to; first += piece {
		for i := range parts {
			parts[i] = raw[i][first-from : min(first+piece, to)-from]
		}
		if err := rec.Read(lane, first, parts); err != nil {
			return err
		}
	}
	return nil
}
