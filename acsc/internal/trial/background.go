package trial

import (
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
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
	if within.size() < background.FineWindow*length {
		within = Span{0, c.samples}
	}
	usable := func(start, stop int) bool {
		return start%c.samples >= within.Start && (stop-1)%c.samples < within.Stop && clearOf(c.gaps, start, stop)
	}
	c.logs = c.coarse.LogPower(c.logs, c.mixed, c.channels, length, usable)
	e.Spectrum.Add(c.logs, 1)
	c.balanced = buffer.Zeroed(c.balanced, len(c.signal))
	for channel, gain := range whitener.Gains {
		kernel.Axpy(shape.Row(c.balanced, c.channels, channel), gain, shape.Row(c.signal, c.channels, channel))
	}
	c.logs = c.fine.LogPower(c.logs, c.balanced, c.channels, background.FineWindow*length, usable)
	e.FineSpectrum.Add(c.logs, 1)
	if c.channels > 1 {
		absent := c.absentChannels(within)
		e.Covariance.Add(whitener.Covariance(c.whitened, c.book.Transients.Step, func(start, stop int) bool {
			missing := len(c.missingChannels(start, stop))
			return start >= within.Start+c.pad && stop <= within.Stop+c.pad && missing <= absent && missing < c.channels
		}), 1)
	}
}
