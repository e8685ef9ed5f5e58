package arrays

import (
	"cmp"
	"math"
	"regexp"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/text"
	"github.com/acscflow/acscflow/internal/usage"
)

var (
	rateKey     = regexp.MustCompile(`(?i)^(fs|sf|sr|s_?rate|s_?freq|f_?sample|rate|samp(le|ling)?[ _]?(rate|freq|frequency))([ _]?k?hz)?$`)
	intervalKey = regexp.MustCompile(`(?i)^(isi|si|dt|delta[ _]?[tx]|tick|interval|period|time[ _]?step|(x|wf)?[ _]?increment|samp(le|ling)?[ _]?(interval|period|time))([ _]?\(?([mnuµμ]?s(ec)?|(milli|micro)?seconds?)\)?)?$`)
	timeUnitKey = regexp.MustCompile(`(?i)^(t|x|time)[ _]?units?$`)
)

func isScalar(n *Node) bool { return n.Kind == Numbers && n.Elements() == 1 }

// unitOf returns the unit of a setting: its own attribute, or one beside it such as isi_units for isi.
func (s *surroundings) unitOf(n *Node) string {
	unit := s.String(cmp.Or(s.Attribute(n, "units"), s.Attribute(n, "unit")))
	if beside := s.texts(regexp.MustCompile(`(?i)^`+regexp.QuoteMeta(n.Key)+`[ _]?units?$`), 1); unit == "" && beside != nil {
		return beside[0]
	}
	return unit
}

// hertz returns what a rate or an interval says, or 0 for an interval in no stated unit.
func (s *surroundings) hertz(n *Node, isInterval bool) float64 {
	value, unit := s.Number(n, 0), s.unitOf(n)
	if !isInterval {
		if strings.HasSuffix(strings.ToLower(n.Key+unit), "khz") {
			return 1000 * value
		}
		return value
	}
	seconds := cmp.Or(text.TimeUnit(unit), text.TimeUnit(n.Key), text.TimeUnit(strings.Join(s.texts(timeUnitKey, 1), "")))
	if seconds == 0 {
		return 0
	}
	return perInterval(value * seconds)
}

// perInterval undoes the rounding of an interval, which may have been stored in 32 bits.
func perInterval(seconds float64) float64 {
	if whole := math.Round(1 / seconds); math.Abs(whole*seconds-1) < 2e-7 {
		return whole
	}
	return 1 / seconds
}

// rate goes by a stated rate, or else, unless there are stamps, an interval. It lets --rate decide, since a name is only a hint.
func (s *surroundings) rate(info *recording.Info, given float64, timed bool) (float64, error) {
	found := s.nearest(rateKey, isScalar)
	isInterval := found == nil && !timed
	if isInterval {
		found = s.nearest(intervalKey, func(n *Node) bool { return isScalar(n) && s.Number(n, 0) > 0 && s.hertz(n, true) > 0 })
	}
	var rate float64
	var keys []string
	for _, n := range found {
		stated := s.hertz(n, isInterval)
		keys = append(keys, n.Key)
		switch {
		case given != 0 && math.Abs(stated/given-1) > 1e-6:
			info.Warnf("read at %g Hz, as --rate says, though %s gives %g Hz", given, recording.Quote(n.Key), stated)
		case given == 0 && rate != 0 && stated != rate:
			return 0, usage.Errorf("states different sample rates, in %s: pass --rate HZ", recording.List(keys, 3))
		}
		rate = stated
	}
	return cmp.Or(given, rate), s.Err
}

// guessRate is the last resort: an interval in no stated unit, if it is too short for milliseconds to be likely.
func (s *surroundings) guessRate(info *recording.Info, name string) (float64, error) {
	const longest = 0.005
	found := s.nearest(intervalKey, func(n *Node) bool { return isScalar(n) && s.Number(n, 0) > 0 && s.unitOf(n) == "" })
	if found == nil {
		return 0, usage.Errorf("states no sample rate for %s%s: pass --rate HZ", recording.Quote(name), others(info.Series))
	}
	key, interval := recording.Quote(found[0].Key), s.Number(found[0], 0)
	if interval > longest {
		return 0, usage.Errorf("gives %s as %g in no stated unit: pass --rate HZ (%.9g if that is seconds, %.9g if milliseconds)", key, interval, 1/interval, 1000/interval)
	}
	info.Warnf("%s is taken as the seconds between samples: if it is something else, pass --rate HZ", key)
	return perInterval(interval), nil
}
