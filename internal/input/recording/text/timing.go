package text

import (
	"cmp"
	"math"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/stamps"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	sameRate     = 0.02 // within this, a stated rate and the stamps describe one clock
	notableDrift = 0.002
	slowRate     = 50 // Hz; below it, a time column may well be in milliseconds
)

type timing struct {
	rate float64
	step float64 // of the stamps; 0 if they do not match the rate
}

// timing settles the rate: a stated one, or else the time column's.
func (t *Table) timing(c column, stated float64, info *recording.Info) (timing, error) {
	if !t.clock.Settle() {
		if stated == 0 {
			return timing{}, usage.Errorf("states no sample rate, and its time column does not advance steadily enough to give one: pass --rate HZ")
		}
		return timing{rate: stated}, nil
	}
	step, uncertainty := t.clock.Step()
	unit := t.stampUnit(c, step)
	if stated > 0 {
		for _, u := range []float64{unit, 1, 1e-3, 1e-6, 1e-9} {
			if drift := math.Abs(step*u*stated - 1); drift < sameRate && (u == unit || unit == 0) {
				if drift > notableDrift+uncertainty {
					info.Warnf("read at %g Hz, but the time column shows %.6g Hz, so event times drift from it", stated, 1/(step*u))
				}
				return timing{stated, 1 / (stated * u)}, nil
			}
		}
		if unit > 0 || step != 1 {
			info.Warnf("read at %g Hz, but the time column shows %.6g Hz: check the rate", stated, t.clock.Rate(cmp.Or(unit, 1)))
		}
		return timing{rate: stated}, nil
	}
	if unit == 0 {
		unit = 1
		if rate := t.clock.Rate(1); rate <= 1 {
			return timing{}, usage.Errorf("has a time column that steps by %.6g in no stated unit: pass --rate HZ (%.6g if it counts milliseconds)", step, t.clock.Rate(1e-3))
		} else if rate < slowRate {
			info.Warnf("the time column states no unit, and is taken as seconds: if it counts milliseconds, pass --rate %.6g", t.clock.Rate(1e-3))
		}
	}
	rate := t.clock.Rate(unit)
	return timing{rate, 1 / (rate * unit)}, nil
}

// stampUnit returns the seconds in the time column's unit, or 0 if nothing says.
func (t *Table) stampUnit(c column, step float64) float64 {
	if t.calendar.used {
		return 1
	}
	origin, _ := t.clock.Origin()
	unix := unixUnit(origin)
	if step*unix >= 1 { // more likely a finer unit, counted from when a device was switched on
		unix = 0
	}
	return cmp.Or(timeUnit(c.unit), timeUnit(c.name), unix)
}

func (t *Table) place(tm timing, info *recording.Info) (err error) {
	if t.clock.Settle() && len(info.Groups[0].Spans) == 0 {
		origin, _ := t.clock.Origin()
		if step, _ := t.clock.Step(); math.Abs(step*unixUnit(origin)*tm.rate-1) < sameRate {
			info.Start = time.UnixMicro(int64(math.Round(origin * unixUnit(origin) * 1e6))).UTC()
		}
	}
	if !t.calendar.start.IsZero() {
		info.Start = t.calendar.start
	}
	info.Groups[0].Spans, err = t.clock.Place(t.rows, stamps.Scale{Step: tm.step})
	return err
}
