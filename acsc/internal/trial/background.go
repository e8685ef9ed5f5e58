package trial

import (
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	// A core of fewer than shortCore atom lengths says too little of the background.
	shortCore = 4
	// An atom holds at most mostCycles of a rhythm, and at least half of one.
	mostCycles = 32
)

// MeasureBackground loads a trial and adds it to an estimate, without solving it.
func (c *Coder) MeasureBackground(book *Codebook, t *Trial, e *background.Estimate) error {
	c.book = book
	if err := c.load(book, t, c.settings.Robust()); err != nil {
		return err
	}
	c.measureBackground(e)
	return nil
}

// measureBackground adds the loaded trial to an estimate. It needs no atoms, so their errors cannot feed back.
func (c *Coder) measureBackground(e *background.Estimate) {
	length, whitener := c.book.Length, c.book.Whitener
	// An untapered stretch: the core, unless it is too short to say much.
	within := c.core
	if within.size() < shortCore*length {
		within = Span{0, c.samples}
	}
	usable := func(start, stop int) bool {
		return start%c.samples >= within.Start && (stop-1)%c.samples < within.Stop && clearOf(c.gaps, start, stop)
	}
	if !c.isSnippet(length) { // every window of a snippet holds its spike, which the filter would then take out
		c.logs = c.periodogram.LogPower(c.logs, c.mixed, c.channels, length, usable)
		e.Spectrum.Add(c.logs, 1)
	}
	pattern := whitener.LeadingPattern()
	for channel, gain := range whitener.Gains {
		pattern[channel] *= gain * gain
	}
	c.course = buffer.Resized(c.course, c.samples)
	shape.Project(c.course, c.signal, pattern, 0)
	periods := background.Periods{Shortest: max(float64(length)/mostCycles, 3), Longest: 2 * float64(length)}
	c.logs = c.peaks.Strongest(c.course, c.settings.Band, periods, c.whole).Counted(c.logs, length, c.settings.Threshold)
	e.Periods.Add(c.logs, 1)
	if c.channels > 1 {
		absent := c.absentChannels(within)
		e.Covariance.Add(whitener.Covariance(c.whitened, c.book.Transients.Step, func(start, stop int) bool {
			missing := len(c.missingChannels(start, stop))
			return start >= within.Start+c.pad && stop <= within.Stop+c.pad && missing <= absent && missing < c.channels
		}), 1)
	}
}
