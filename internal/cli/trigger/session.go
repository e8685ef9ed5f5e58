package trigger

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/results/calibration"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// opening is how long a source has to show that it is live. A backlog at its start looks like a replay,
// so until then, firings that would be late are held. A replay is in no hurry for them.
const opening = time.Second

// session is one call of the command.
type session struct {
	*options
	folder *calibration.Folder
	out    io.Writer
	bus    *bus.Bus // nil unless firings are published
	log    *zerolog.Logger

	watchers     []*watcher
	inputs       map[string]*input // by the folder's names
	aliases      map[string]string // the folder's names for a raw stream's
	heard        map[string]bool   // channels, until they are checked
	heardFrom    float64
	checked      bool
	warnedOfUnit bool

	live       bool    // firings can be late
	backlogEnd float64 // seconds
	run        string
	startTime  time.Time
	next       float64 // seconds
	began      time.Time
	pace       pace
	held       []schemas.Firing

	counts counts
}

// watch fires on chunks until they end.
func (s *session) watch(ctx context.Context, next func(context.Context) (*schemas.Chunk, error)) error {
	defer s.logCounts()
	for {
		chunk, err := s.await(ctx, next)
		if chunk != nil {
			err = s.take(chunk)
		}
		if ended := errors.Is(err, errEnded); ended || err == nil && time.Since(s.began) >= opening {
			err = cmp.Or(s.release(), err)
		}
		if err != nil {
			return err
		}
		s.warnOfCounts()
	}
}

// await returns no chunk if the opening ends first.
func (s *session) await(ctx context.Context, next func(context.Context) (*schemas.Chunk, error)) (*schemas.Chunk, error) {
	if len(s.held) > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, s.began.Add(opening))
		defer cancel()
	}
	chunk, err := next(ctx)
	if errors.Is(err, context.DeadlineExceeded) && len(s.held) > 0 {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return chunk, nil
}

func (s *session) take(chunk *schemas.Chunk) error {
	start, stop := float64(chunk.FirstSample)/chunk.RateHz, float64(chunk.Stop())/chunk.RateHz
	// Without a run, another start time begins one, unless the count goes on.
	if s.began.IsZero() || chunk.Run != s.run || chunk.Run == "" && !chunk.StartTime.Equal(s.startTime) && start < s.next {
		if err := s.beginRun(); err != nil {
			return err
		}
	}
	s.run, s.startTime = chunk.Run, chunk.StartTime
	if !s.checked {
		if err := s.awaitChannels(chunk); err != nil {
			return err
		}
	}
	if stop > s.next {
		s.next = stop
		s.pace.arrive(start, stop, time.Since(s.began).Seconds())
	}
	for _, c := range chunk.Channels {
		if in, err := s.inputOf(chunk, c); err != nil {
			return err
		} else if in != nil {
			in.add(chunk.FirstSample, c.Samples, chunk.Boundary)
		}
	}
	firings, err := s.feed(chunk)
	for _, firing := range firings {
		err = cmp.Or(err, s.judge(firing))
	}
	return err
}

// beginRun starts afresh, for samples that are counted anew.
func (s *session) beginRun() (err error) {
	if !s.began.IsZero() {
		s.counts.earlier, s.backlogEnd = s.passedOver(), 0
		s.counts.late += int64(len(s.held))
	}
	s.began, s.pace, s.next, s.held = time.Now(), pace{}, 0, nil
	for _, w := range s.watchers {
		for i := range w.inputs {
			w.inputs[i].samples = w.inputs[i].samples[:0]
		}
		if w.trigger, err = w.calibration.NewTrigger(s.level, s.refractory); err != nil {
			return err
		}
	}
	return nil
}

// feed returns what a chunk has fired, in order of time.
func (s *session) feed(chunk *schemas.Chunk) (firings []schemas.Firing, err error) {
	var fired []acsc.Firing
	for _, w := range s.watchers {
		if fired, err = w.feed(fired[:0]); err != nil {
			return nil, err
		}
		for _, f := range fired {
			firings = append(firings, schemas.Firing{
				Recording: chunk.Recording, Channel: w.Largest[f.Atom], Atom: int32(f.Atom), Label: s.folder.Names.Of(w.Model, int32(f.Atom)),
				Score: f.Score, Sample: f.Sample, TimeS: float64(f.Sample) / chunk.RateHz, Timestamp: timestamp(chunk, f.Sample),
			})
		}
	}
	slices.SortStableFunc(firings, func(a, b schemas.Firing) int { return cmp.Compare(a.Sample, b.Sample) })
	return firings, nil
}

func timestamp(chunk *schemas.Chunk, sample int64) *time.Time {
	from := chunk.StartTime
	if !chunk.FirstTime.IsZero() {
		from, sample = chunk.FirstTime, sample-chunk.FirstSample
	} else if from.IsZero() {
		return nil
	}
	taken := from.Add(segment.Counted(sample, chunk.RateHz)).UTC().Round(time.Microsecond)
	return &taken
}

// judge sends a firing, holds it or passes it over.
func (s *session) judge(f schemas.Firing) error {
	now := time.Since(s.began)
	late := s.live && s.pace.delay(f.TimeS, now.Seconds()) > s.maxDelay.Seconds()
	switch {
	case f.TimeS < s.backlogEnd || late && s.pace.steady:
		s.counts.late++
	case !s.pace.steady && (len(s.held) > 0 || late && now < opening):
		s.held = append(s.held, f)
	default:
		return s.send(f)
	}
	return nil
}

// release sends what was held, unless the source has turned out to be live.
func (s *session) release() (err error) {
	for _, f := range s.held {
		if s.pace.steady {
			s.counts.late++
		} else {
			err = cmp.Or(err, s.send(f))
		}
	}
	s.held = nil
	return err
}

func (s *session) send(f schemas.Firing) error {
	s.counts.fired++
	if s.bus != nil && s.bus.TellFiring(&f) != nil {
		s.counts.unpublished++
	}
	return usage.WriteJSON(s.out, f)
}
