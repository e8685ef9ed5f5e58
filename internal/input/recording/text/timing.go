package text

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	notableDrift = 0.002
	sameRate     = 0.02 // within this, a stated rate and the stamps describe one clock
	otherRate    = 0.2  // beyond this, no lost packets or poor clock explain the difference
	slowRate     = 50   // Hz; below it, a time column may well be in milliseconds
	fastRate     = 1e6  // Hz; above it, in days, as spreadsheets and MATLAB count
)

// timeUnits are what a time column that states no unit may count, in seconds.
var timeUnits = []float64{1, 1e-3, 1e-6, 1e-9, 60, 3600, day}

type timing struct {
	unit float64 // the seconds in the stamps' unit; 0 if nothing says
	rate float64
	step float64 // of the stamps; 0 if they do not match the rate
}

// settleUnit goes by the time column's spelling, its name or its size.
func (l *lane) settleUnit(c column) {
	origin, _ := l.clock.Origin()
	step, _ := l.clock.Step()
	unix := unixUnit(origin)
	if step*unix >= 1 { // more likely a finer unit, counted from when a device was switched on
		unix = 0
	}
	l.unit = cmp.Or(TimeUnit(c.unit), TimeUnit(c.name), unix)
	if l.calendar.used {
		l.unit = 1
	}
}

// showsTime reports whether the stamps advance, and do more than count the rows.
func (l *lane) showsTime() bool {
	if !l.clock.Settle() {
		return false
	}
	step, _ := l.clock.Step()
	return l.unit > 0 || step != 1
}

// misfit returns the share by which the stamps differ from a rate, in the unit that suits it best, and that unit.
func (l *lane) misfit(rate float64) (share, unit float64) {
	share = math.Inf(1)
	if !l.clock.Settle() {
		return share, 0
	}
	step, _ := l.clock.Step()
	for _, u := range timeUnits {
		if u = cmp.Or(l.unit, u); math.Abs(step*u*rate-1) < share {
			share, unit = math.Abs(step*u*rate-1), u
		}
	}
	return share, unit
}

func (l *lane) fits(rate, within float64) bool {
	share, _ := l.misfit(rate)
	_, uncertainty := l.clock.Step()
	return share < within+uncertainty
}

// statedRate weighs a title against --rate and the stamps. It returns 0 if neither states one.
func (l *lane) statedRate(t title, given float64, info *recording.Info) (float64, error) {
	if given > 0 && (len(t.rates) != 1 || t.hedged) {
		return given, nil
	}
	if len(t.rates) == 0 {
		return 0, nil
	}
	rates := t.rates
	if borneOut := slices.DeleteFunc(slices.Clone(rates), func(rate float64) bool { return !l.fits(rate, sameRate) }); len(borneOut) == 1 {
		rates, t.reduced = borneOut, ""
	}
	if len(rates) > 1 {
		return 0, t.doubt()
	}
	if l.showsTime() {
		titled, _ := l.misfit(rates[0])
		asked, _ := l.misfit(given)
		if given > 0 && (asked < titled || !l.fits(rates[0], notableDrift)) {
			return given, nil
		}
		if step, _ := l.clock.Step(); !l.fits(rates[0], otherRate) && (l.unit > 0 || step < 1) { // whole steps may be a device's ticks
			return 0, usage.Errorf("states %g Hz, but its time column shows %.6g Hz: pass --rate HZ with the one that is right", rates[0], l.clock.Rate(cmp.Or(l.unit, 1)))
		}
	}
	if t.reduced != "" {
		info.Warnf("read at %g Hz, though the title also says %s: pass --rate HZ if the rows have another rate", rates[0], recording.Quote(t.reduced))
	}
	return rates[0], nil
}

// doubt explains why a title gives no rate.
func (t title) doubt() error {
	if len(t.lines) == 0 {
		return recording.ErrNoRate
	}
	if len(t.rates) == 0 {
		return usage.Errorf("says %s, which may not be the sample rate of its rows: pass --rate HZ", recording.List(t.lines, 3))
	}
	var rates []string
	for _, rate := range t.rates[:min(len(t.rates), 4)] {
		rates = append(rates, fmt.Sprintf("%g Hz", rate))
	}
	return usage.Errorf("says %s, so its sample rate could be %s: pass --rate HZ", recording.List(t.lines, 3), strings.Join(rates, " or "))
}

// settleRate takes a stated rate, or else the time column's.
func (l *lane) settleRate(c column, t title, given float64, info *recording.Info) error {
	stated, err := l.statedRate(t, given, info)
	if err != nil {
		return err
	}
	l.rate = stated
	switch settled := l.clock.Settle(); {
	case stated == 0 && !l.timed():
		return t.doubt()
	case stated == 0 && !settled:
		return usage.Errorf("states no sample rate, and its time column does not advance steadily enough to give one: pass --rate HZ")
	case stated == 0:
		return l.measureRate(c, info)
	case l.fits(stated, sameRate):
		_, l.unit = l.misfit(stated)
		l.step = 1 / (stated * l.unit)
	case l.showsTime():
		info.Warnf("read at %g Hz, but the time column shows %.6g Hz: check the rate", stated, l.clock.Rate(cmp.Or(l.unit, 1)))
	}
	return nil
}

func (l *lane) measureRate(c column, info *recording.Info) error {
	if l.unit == 0 {
		step, _ := l.clock.Step()
		switch rate, named := l.clock.Rate(1), unitInName.FindStringSubmatch(c.name); {
		case rate <= 1:
			return usage.Errorf("has a time column that steps by %.6g in no stated unit: pass --rate HZ (%.6g if it counts milliseconds)", step, l.clock.Rate(1e-3))
		case rate > fastRate:
			return usage.Errorf("has a time column that steps by %.6g in no stated unit: pass --rate HZ (%.6g if it counts days)", step, l.clock.Rate(day))
		case rate < slowRate:
			info.Warnf("the time column states no unit, and is taken as seconds: if it counts milliseconds, pass --rate %.6g", l.clock.Rate(1e-3))
		case named != nil || c.unit != "":
			info.Warnf("the unit of the time column %s is unknown, and is taken as seconds: otherwise pass --rate HZ", recording.Quote(c.name))
		}
		l.unit = 1
	}
	l.rate = l.clock.Rate(l.unit)
	l.step = 1 / (l.rate * l.unit)
	return nil
}

// checkRate refuses stamps that go from one rate to another, unless --rate has said how to read them.
func (l *lane) checkRate(given float64, info *recording.Info) (changes bool, err error) {
	if !l.clock.Settle() {
		return false, nil
	}
	change, changes := l.clock.Change()
	if !changes {
		return false, nil
	}
	unit := cmp.Or(l.unit, 1)
	what := fmt.Sprintf("from %.4g Hz to %.4g Hz near line %d", 1/(change.Before*unit), 1/(change.After*unit), l.first+change.Sample)
	if given == 0 {
		return true, usage.Errorf("has a time column whose rate changes %s: split the file there, or pass --rate HZ to read all of it at one rate", what)
	}
	info.Warnf("the time column changes %s, so some event times differ from it", what)
	return true, nil
}

// warnOfStamps compares the samples, once they are placed, with their stamps.
func (l *lane) warnOfStamps(info *recording.Info) {
	if n := l.clock.Resets(); n == 1 {
		info.Warnf("the time column starts again once: what follows is put after what came before")
	} else if n > 1 {
		info.Warnf("the time column starts again in %d places: each stretch is put after the one before", n)
	}
	if l.calendar.doubt != "" {
		info.Warnf("%s: write dates as 2024-01-31 to be sure", l.calendar.doubt)
	}
	if l.step == 0 {
		return
	}
	stray, shown := l.clock.Stray(l.scale(), l.rate), l.clock.Rate(l.unit)
	if drift := math.Abs(shown/l.rate-1) * float64(l.rows) / l.rate; stray > 0 && drift > stray/2 || !l.fits(l.rate, notableDrift) {
		info.Warnf("read at %g Hz, but the time column shows %.9g Hz, so event times drift from it: pass --rate %.9[2]g to follow it", l.rate, shown)
	} else if stray > 0 {
		info.Warnf("the time column keeps no steady rate, so at %g Hz event times differ from it by up to %.2g s", l.rate, stray)
	}
}

// startTime returns the date and time of the lane's first sample, or zero.
func (l *lane) startTime() time.Time {
	if l.calendar.used || !l.clock.Settle() {
		return l.calendar.start()
	}
	origin, _ := l.clock.Origin()
	if step, _ := l.clock.Step(); math.Abs(step*unixUnit(origin)*l.rate-1) < sameRate {
		return time.UnixMicro(int64(math.Round(origin * unixUnit(origin) * 1e6))).UTC()
	}
	return time.Time{}
}
