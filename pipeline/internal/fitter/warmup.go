package fitter

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/settings/given"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const previewBytes = 64 << 20

// preview is a recording's first batches. They are read from the queue without taking them, because other fitters hold some.
type preview struct {
	batches []*schemas.Batch
	bytes   int
	next    uint64
	grewAt  time.Time
	ripe    string // a model that needs no more of them
}

// warmUp returns the trials that a model's first dictionary is learnt from, or errColdStart if more are worth waiting for.
func (f *Stage) warmUp(ctx context.Context, target given.Target, batch *schemas.Batch) ([]acsc.Trial, error) {
	seen := f.previews[batch.Recording]
	if seen == nil {
		seen = &preview{grewAt: time.Now()}
		f.previews[batch.Recording] = seen
	}
	for grew := true; grew; {
		trials, enough := f.warmUpTrials(target, batch, seen.batches)
		if enough {
			return trials, nil
		}
		var err error
		if grew, err = seen.extend(ctx, f.Bus, batch.Recording); err != nil {
			return nil, err
		}
	}
	switch exhausted, err := seen.exhausted(ctx, f.Bus, batch.Recording); {
	case err != nil:
		return nil, err
	case !exhausted:
		return nil, errColdStart
	}
	trials, _ := f.warmUpTrials(target, batch, append(slices.Clone(seen.batches), batch))
	return trials, nil
}

// warmUpTrials returns a model's first trials, and whether they are all that it should wait for.
// The choice depends on the signal alone, not on batches, repeats or timing.
func (f *Stage) warmUpTrials(target given.Target, like *schemas.Batch, batches []*schemas.Batch) (trials []acsc.Trial, enough bool) {
	type identity struct {
		channel string
		start   int64
	}
	taken, others := map[identity]bool{}, progress{}
	seconds, samples, patience := 0.0, 0, 0.0
	for _, batch := range batches {
		alike := batch.RateHz == like.RateHz && batch.AtomLength == like.AtomLength
		for rows := range batch.Units() {
			t := &rows[0]
			if !alike || f.modelName(batch, rows) != target.Name || len(rows) != target.Method.Channels {
				// The model's channels have stopped, if the recording's others go on for long without them.
				if len(trials) > 0 && others.add(batch, t) > patience {
					return trials, true
				}
				continue
			}
			if taken[identity{t.Channel, t.CoreStart}] {
				continue
			}
			taken[identity{t.Channel, t.CoreStart}] = true
			clear(others)
			patience = max(patience, f.Settings.WarmUp.Seconds()+2*float64(len(t.Samples))/batch.FitRateHz())
			trial := segment.ForCoding(rows, batch.FitRateHz(), f.Settings.PerChannel)
			trials, seconds, samples = append(trials, trial), seconds+trial.Seconds, samples+len(t.Samples)
			if seconds >= f.Settings.WarmUp.Seconds() || int64(samples) >= grid.StartSamples(like.AtomLength, len(rows)) {
				return trials, true
			}
		}
		if alike && batch.Final && len(trials) > 0 {
			return trials, true
		}
	}
	return trials, false
}

// progress is the first and the last time at which a trial starts, in seconds, for each rate.
type progress map[float64][2]float64

// add returns the seconds that the trials at this one's rate span.
func (p progress) add(batch *schemas.Batch, t *schemas.Trial) float64 {
	at := float64(t.CoreStart) / batch.FitRateHz()
	span, begun := p[batch.RateHz]
	if !begun {
		span = [2]float64{at, at}
	}
	span = [2]float64{min(span[0], at), max(span[1], at)}
	p[batch.RateHz] = span
	return span[1] - span[0]
}

// extend reads up to as many batches again as the preview has, and reports whether there were any.
func (p *preview) extend(ctx context.Context, b Bus, recording string) (grew bool, err error) {
	for range len(p.batches) + 1 {
		if p.bytes >= previewBytes {
			break
		}
		msg, err := b.Peek(ctx, bus.Trials, schemas.TrialsSubject(recording), p.next)
		if msg == nil || err != nil {
			return grew, err
		}
		p.next, p.grewAt, grew = msg.Sequence+1, time.Now(), true
		data, err := b.Whole(ctx, bus.Trials, msg.Header, msg.Data)
		if err != nil && !errors.Is(err, bus.ErrSuperseded) {
			return grew, err
		}
		if batch, err := bus.Decode(msg.Header, data, schemas.DecodeBatch); err == nil { // whoever takes a bad one reports it
			p.batches, p.bytes = append(p.batches, batch), p.bytes+len(data)
		}
	}
	return grew, nil
}

// exhausted reports that waiting would bring no more trials: there is no room for them, or no signal to cut them from.
func (p *preview) exhausted(ctx context.Context, b Bus, recording string) (bool, error) {
	if p.bytes >= previewBytes {
		return true, nil
	}
	if time.Since(p.grewAt) < 5*coldStartPoll {
		return false, nil
	}
	trials, err := b.Info(ctx, bus.Trials)
	if err != nil {
		return false, err
	}
	if limit := trials.Config.MaxBytes; limit > 0 && int64(trials.State.Bytes)+(2<<20) > limit || bus.StoredRoom(trials) <= 0 {
		return true, nil
	}
	if full, err := b.FullOfParts(ctx, bus.Trials); full || err != nil {
		return full, err
	}
	if time.Since(p.grewAt) < 3*b.Failover() {
		return false, nil
	}
	raw, err := b.Info(ctx, bus.Raw)
	return err == nil && raw.State.Subjects[schemas.RawSubject(recording)] == 0, err
}
