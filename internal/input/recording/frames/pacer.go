package frames

import (
	"math"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Pacer builds a time line from records that the hardware stamped. Each is compared with the one before,
// so a clock that drifts opens no gaps. Times are counted in samples.
type Pacer struct {
	recording.Timeline
	Jitter float64 // how far a stamp may stray with no sample lost

	due     float64 // the stamp that the next record should have
	sparing float64 // the same, had the last record's stamp not strayed
	skipped bool    // a gap lies before the last record
	shift   float64 // by which steps backwards have moved the line
	resets  int
	started bool
}

// Add places a record of n samples.
func (p *Pacer) Add(stamp float64, n int64) error {
	if n <= 0 {
		return nil
	}
	const setRight = 6 // samples by which a clock may be put back without starting again
	var err error
	late, next, skipped := stamp-p.due, float64(p.Next()), false
	switch {
	case !p.started:
		p.due, err = stamp, p.Skip(math.Round(stamp))
	case math.Abs(late) > 0.5+p.Jitter && math.Abs(stamp-p.sparing) <= 0.5+p.Jitter && (p.skipped || math.Abs(late) < setRight): // only the last stamp was off
		if p.skipped {
			p.CloseLastGap()
		}
	case late > 0.5+p.Jitter:
		skipped, err = true, p.Skip(max(1, math.Round(stamp+p.shift-next)))
	case late < -setRight-p.Jitter:
		p.shift = next - stamp
		p.resets++
		p.Break()
	}
	if err != nil {
		return err
	}
	p.started, p.skipped, p.sparing, p.due = true, skipped, p.due+float64(n), stamp+float64(n)
	return p.Append(n)
}

// Doubts says what is odd about the stamps of a stream with the given rate.
func (p *Pacer) Doubts(info *recording.Info, rate float64) {
	const notable, mostWarnings = 0.01, 10 // seconds; a folder's files tend to share their faults
	if len(info.Warnings) >= mostWarnings {
		return
	}
	if p.resets > 0 {
		info.Warnf("the time stamps step backwards (%d in all): what follows each step is placed after it, as a new stretch", p.resets)
	}
	if drift := p.due + p.shift - float64(p.Next()); math.Abs(drift) > max(notable*rate, 2) {
		info.Warnf("read at %g Hz, so by the end event times differ from the file's time stamps by %.3g s", rate, drift/rate)
	}
}
