package run

import (
	"context"
	"io"
	"slices"
	"time"

	"github.com/rs/zerolog"
	"github.com/schollz/progressbar/v3"

	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/driver"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	barSteps = 10000
	logEvery = 15 * time.Second
	// A driver draws its own bar from the log.
	logEveryForDriver  = 200 * time.Millisecond
	surveyEveryWatched = 400 * time.Millisecond
)

func surveyEvery(w io.Writer) time.Duration {
	if app.IsTerminal(w) || driver.Present() {
		return surveyEveryWatched
	}
	return logEvery
}

// progress shows how far a run is: as a bar on a terminal, and else as a log line now and then.
type progress struct {
	log         *zerolog.Logger
	bar         *progressbar.ProgressBar
	done, total float64 // channel-seconds; total is 0 if unknown
	began       time.Time
	loggedAt    time.Time
	logEvery    time.Duration
}

func newProgress(ctx context.Context, w io.Writer, recordings []*source.Recording) *progress {
	p := &progress{log: zerolog.Ctx(ctx), logEvery: logEvery}
	if driver.Present() {
		p.logEvery = logEveryForDriver
	}
	if slices.ContainsFunc(recordings, (*source.Recording).Live) {
		return p
	}
	for _, rec := range recordings {
		p.total += rec.Seconds()
	}
	if app.IsTerminal(w) {
		p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription("learning"),
			progressbar.OptionSetPredictTime(true), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionClearOnFinish(), progressbar.OptionUseANSICodes(true), progressbar.OptionSetRenderBlankState(true))
	}
	return p
}

// add may fail to draw, which is no reason to stop a run.
func (p *progress) add(seconds float64) {
	if p.began.IsZero() { // the time left is judged by the coding alone
		if p.began, p.loggedAt = time.Now(), time.Now(); p.bar != nil {
			p.bar.Reset()
			p.bar.Describe("coding")
		}
	}
	switch p.done += seconds; {
	case p.bar != nil:
		_ = p.bar.Set(min(int(barSteps*p.done/p.total), barSteps-1))
	case time.Since(p.loggedAt) < p.logEvery:
	case p.total > 0:
		left := time.Duration(float64(time.Since(p.began)) * max(p.total/p.done-1, 0))
		p.log.Info().Str(usage.CodeKey, "progress").Int("percent", int(100*p.done/p.total)).Stringer("left", left.Round(time.Second)).Msg("coding")
		p.loggedAt = time.Now()
	default:
		p.log.Info().Str(usage.CodeKey, "progress").Int("channel_seconds", int(p.done)).Msg("coding")
		p.loggedAt = time.Now()
	}
}

func (p *progress) close() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}
