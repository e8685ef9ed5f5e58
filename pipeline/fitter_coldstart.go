package pipeline

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/prepare/segment"
	"github.com/acscflow/acscflow/internal/results/dictionary"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const (
	coldStartPoll = 100 * time.Millisecond
	previewBytes  = 64 << 20
)

var errColdStart = errors.New("the model has no dictionary yet")

// coldStart is the right to learn a family's first dictionaries, and the trials seen so far.
// They are read from the queue without taking them, because other fitters hold some.
type coldStart struct {
	lease    *bus.Lease
	leased   context.Context
	previews map[string]*preview // by recording
}

type preview struct {
	batches []*schemas.Batch
	bytes   int
	next    uint64
	grewAt  time.Time
}

// startModel stores a model's first version if it can, and returns errColdStart if that has to wait.
func (f *Fitter) startModel(ctx context.Context, name, channel string, batch *schemas.Batch) error {
	start, err := dictionary.NewStart(f.Bus, f.Settings.Dictionary, name, channel, batch.FitRateHz(), f.Settings.MethodFor(batch.AtomLength))
	if err != nil {
		return f.blame(ctx, err)
	}
	if !start.NeedsTrials() {
		return storeStart(ctx, start, nil)
	}
	cold, err := f.coldStart(ctx, batch.Recording)
	if err != nil {
		return err
	}
	seen := cold.previews[batch.Recording]
	if err := seen.extend(ctx, f.Bus, batch.Recording); err != nil {
		return err
	}
	trials, enough := f.warmUpTrials(name, batch, seen.batches)
	if !enough {
		if enough, err = seen.exhausted(ctx, f.Bus, batch.Recording); err != nil {
			return err
		} else if !enough {
			return errColdStart
		}
		trials, _ = f.warmUpTrials(name, batch, append(slices.Clone(seen.batches), batch))
	}
	zerolog.Ctx(ctx).Info().Str("model", name).Int("trials", len(trials)).Msg("learning the first dictionary")
	return storeStart(ctx, start, trials)
}

// blame decides whose fault it is that a batch and the settings do not suit each other. Until they have suited one,
// it is probably the settings', and the fitter stops. After that, other recordings must flow on.
func (f *Fitter) blame(ctx context.Context, mismatch error) error {
	if models, err := dictionary.FetchAll(ctx, f.Bus); err == nil && len(models) > 0 {
		return unusable{mismatch}
	}
	return mismatch
}

// storeStart blames the batch for any failure, since the bus outlasts those of the broker.
func storeStart(ctx context.Context, start *dictionary.Start, trials []acsc.Trial) error {
	if err := start.Store(ctx, trials); err != nil {
		return unusable{err}
	}
	return nil
}

func (f *Fitter) coldStart(ctx context.Context, recording string) (*coldStart, error) {
	family := f.Settings.Family(recording)
	cold := f.coldStarts[family]
	if cold != nil && cold.leased.Err() != nil {
		cold.lease.Release()
		delete(f.coldStarts, family)
		cold = nil
	}
	if cold == nil {
		lease, leased, err := f.Bus.TryLease(ctx, bus.Key("coldstart", family), f.owner)
		if err != nil {
			return nil, err
		} else if lease == nil {
			return nil, errColdStart
		}
		cold = &coldStart{lease, leased, map[string]*preview{}}
		f.coldStarts[family] = cold
	}
	if cold.previews[recording] == nil {
		cold.previews[recording] = &preview{grewAt: time.Now()}
	}
	return cold, nil
}

// endColdStarts gives up those that no parked job waits for.
func (f *Fitter) endColdStarts(parked []*job) {
	for family, cold := range f.coldStarts {
		if !slices.ContainsFunc(parked, func(j *job) bool { return f.Settings.Family(j.batch.Recording) == family }) {
			cold.lease.Release()
			delete(f.coldStarts, family)
		}
	}
}

// warmUpTrials returns a model's first trials, and whether they are all that it should wait for.
// The choice depends on the signal alone, not on batches, repeats or timing.
func (f *Fitter) warmUpTrials(name string, like *schemas.Batch, batches []*schemas.Batch) (trials []acsc.Trial, enough bool) {
	type identity struct {
		channel string
		start   int64
	}
	taken := map[identity]bool{}
	seconds, samples := 0.0, 0
	for _, batch := range batches {
		if batch.RateHz != like.RateHz || batch.AtomLength != like.AtomLength {
			continue
		}
		for i := range batch.Trials {
			t := &batch.Trials[i]
			if taken[identity{t.Channel, t.CoreStart}] || f.Settings.ModelName(batch.Recording, t.Channel, batch.FitRateHz()) != name {
				continue
			}
			taken[identity{t.Channel, t.CoreStart}] = true
			trial := segment.ForCoding(t, batch.FitRateHz(), f.Settings.PerChannel)
			trials, seconds, samples = append(trials, trial), seconds+trial.Seconds, samples+len(t.Samples)
			if seconds >= f.Settings.WarmUp.Seconds() || samples >= dictionary.StartSamples(int(like.AtomLength)) {
				return trials, true
			}
		}
		if batch.Final && len(trials) > 0 {
			return trials, true
		}
	}
	return trials, false
}

func (p *preview) extend(ctx context.Context, b *bus.Bus, recording string) error {
	for p.bytes < previewBytes {
		msg, err := b.Peek(ctx, bus.Trials, schemas.TrialsSubject(recording), p.next)
		if msg == nil || err != nil {
			return err
		}
		p.next, p.grewAt = msg.Sequence+1, time.Now()
		if batch, err := bus.Decode(msg.Header, msg.Data, schemas.DecodeBatch); err == nil { // whoever takes a bad one reports it
			p.batches, p.bytes = append(p.batches, batch), p.bytes+len(msg.Data)
		}
	}
	return nil
}

// exhausted reports that waiting would bring no more trials: there is no room for them, or no signal to cut them from.
func (p *preview) exhausted(ctx context.Context, b *bus.Bus, recording string) (bool, error) {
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
	if limit := trials.Config.MaxBytes; limit > 0 && int64(trials.State.Bytes)+(2<<20) > limit {
		return true, nil
	}
	if time.Since(p.grewAt) < 3*b.Failover {
		return false, nil
	}
	raw, err := b.Info(ctx, bus.Raw)
	return err == nil && raw.State.Subjects[schemas.RawSubject(recording)] == 0, err
}

// warmUpIsParked reports that a first dictionary has its signal, and so is about to come. Taking more batches meanwhile
// would leave each fitter at a different time in the recording, and the shared atoms torn between them.
func (f *Fitter) warmUpIsParked() bool {
	if len(f.parked) == 0 {
		return false
	}
	last, seconds := f.parked[len(f.parked)-1], 0.0
	for _, j := range f.parked {
		for i := 0; last.follows(j) && i < len(j.batch.Trials); i++ {
			t := &j.batch.Trials[i]
			seconds += float64(t.CoreStop-t.CoreStart) / j.batch.FitRateHz() / float64(t.Peers)
		}
	}
	return seconds >= 2*f.Settings.WarmUp.Seconds()
}
