package report

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The functions here have twins in web/assets/dom.js, so that the terminal and the pages round alike. A test compares them.

// frequency writes a rate as people count it: a heart by the minute, a neuron by the second.
func frequency(perSecond float64) string {
	switch {
	case perSecond >= 4:
		return rounded(perSecond, 2) + "/s"
	case perSecond >= 1:
		return fmt.Sprintf("%.0f/min", 60*perSecond)
	case perSecond >= 1.0/60:
		return rounded(60*perSecond, 2) + "/min"
	}
	return rounded(3600*perSecond, 2) + "/h"
}

// clockSlack, in seconds, keeps a whole second from showing as the one before it through rounding.
const clockSlack = 1e-6

// clock writes seconds as m:ss or h:mm:ss.
func clock(seconds float64) string {
	whole := int64(max(seconds, 0) + clockSlack)
	if whole < 3600 {
		return fmt.Sprintf("%d:%02d", whole/60, whole%60)
	}
	return fmt.Sprintf("%d:%02d:%02d", whole/3600, whole/60%60, whole%60)
}

func grouped(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}

// rounded keeps some digits, and has an exponent only for very small or large values. A half rounds away from zero.
func rounded(v float64, digits int) string {
	const zeros = "000000000000000000000000000000"
	if strings.Contains(strconv.FormatFloat(v, 'e', digits+len(zeros), 64), "5"+zeros+"e") {
		v = math.Nextafter(v, 2*v) // strconv would round to even
	}
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	if size := math.Abs(v); size > 0 && (size < 1e-4 || size >= 1e6) {
		return strings.NewReplacer("e-0", "e-", "e+0", "e+").Replace(strconv.FormatFloat(v, 'e', -1, 64))
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

func percent(share float64) string {
	switch {
	case share > 0 && share < 0.0005:
		return "<0.1%"
	case share > 0 && share < 0.095:
		return fmt.Sprintf("%.1f%%", math.Round(1000*share)/10)
	}
	return fmt.Sprintf("%.0f%%", math.Round(100*share))
}

func duration(seconds float64) string {
	minutes := int64(math.Round(seconds / 60))
	switch {
	case seconds > 0 && seconds < 1:
		return rounded(1000*seconds, 3) + " ms"
	case seconds < 120:
		return rounded(seconds, 3) + " s"
	case seconds < 7200:
		return rounded(seconds/60, 3) + " min"
	case minutes%60 == 0:
		return fmt.Sprintf("%d h", minutes/60)
	}
	return fmt.Sprintf("%d h %d min", minutes/60, minutes%60)
}

// quantity shows small voltages in mV or µV.
func quantity(value float64, unit string) string {
	switch size := math.Abs(value); {
	case unit == "V" && size < 1e-3:
		value, unit = value*1e6, "µV"
	case unit == "V" && size < 0.1:
		value, unit = value*1e3, "mV"
	case unit == "uV":
		unit = "µV"
	}
	return rounded(value, 3) + " " + cmp.Or(unit, "a.u.")
}
