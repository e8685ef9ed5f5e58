package trigger

import (
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	lookEvery = time.Second
	warnEvery = time.Minute
)

// counts is the session's account.
type counts struct {
	fired, late, unpublished int64
	earlier                  acsc.TriggerCounts // of runs that have ended

	lookAt time.Time
	warned int64 // the sum at the last warning
}

func (s *session) passedOver() acsc.TriggerCounts {
	sum := s.counts.earlier
	for _, w := range s.watchers {
		if w.trigger != nil {
			c := w.trigger.Counts()
			sum.Missing, sum.Clipped = sum.Missing+c.Missing, sum.Clipped+c.Clipped
			sum.Repeated, sum.Withheld = sum.Repeated+c.Repeated, sum.Withheld+c.Withheld
		}
	}
	return sum
}

func (s *session) account(e *zerolog.Event) {
	c := s.passedOver()
	e.Int64("fired", s.counts.fired).Int64("late", s.counts.late+int64(len(s.held))).Int64("withheld", c.Withheld).
		Int64("missing_samples", c.Missing).Int64("clipped_samples", c.Clipped).Int64("repeated_samples", c.Repeated)
	if s.bus != nil {
		e.Int64("unpublished", s.counts.unpublished)
	}
}

// warnOfCounts tells the user of a live source, now and then, why firings may be lacking.
func (s *session) warnOfCounts() {
	now := time.Now()
	if !s.live || now.Before(s.counts.lookAt) || now.Sub(s.began) < opening {
		return
	}
	s.counts.lookAt = now.Add(lookEvery)
	c := s.passedOver()
	if sum := c.Missing + c.Clipped + c.Repeated + s.counts.late + s.counts.unpublished; sum > s.counts.warned {
		s.counts.warned, s.counts.lookAt = sum, now.Add(warnEvery)
		s.log.Warn().Str(usage.CodeKey, "passed_over").Func(s.account).Msg("the trigger has passed over some of the signal")
	}
}

func (s *session) logCounts() {
	s.log.Info().Str(usage.CodeKey, "trigger_counts").Func(s.account).Msg("the trigger has ended")
}
