package text

import (
	"math"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// statement is a rate or an interval in a title, in lower case.
type statement struct{ before, key, after, separator, number, rest string }

// inCells reports whether commas part the number from its key, and so probably from the next number too.
func (s statement) inCells() bool { return strings.HasSuffix(strings.TrimRight(s.separator, " "), ",") }

// unit returns what turns the number into Hz, which is nil for an interval in no unit, and whether a unit is stated.
func (s statement) unit() (toRate func(string) float64, stated bool) {
	for _, text := range []string{s.rest, strings.TrimPrefix(strings.TrimSpace(s.after), "in ")} {
		text = strings.TrimLeft(text, " \t,;|\"'([")
		if m := perSecond.FindStringSubmatch(text); m != nil {
			factor := map[string]float64{"": 1, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6}[m[1]+m[3]]
			if seconds := TimeUnit(m[2]); seconds > 0 {
				factor /= seconds
			}
			return func(number string) float64 { return value(number) * factor }, true
		}
		if seconds := TimeUnit(firstWords.FindString(text)); seconds > 0 {
			return func(number string) float64 { return fromInterval(number, seconds) }, true
		}
	}
	if s.key == "" || isInterval.MatchString(s.key) {
		return nil, false
	}
	return value, false
}

func value(number string) float64 {
	v, _ := recording.Number(number)
	return v
}

// fromInterval undoes the rounding of an interval such as 2.77778 ms.
func fromInterval(number string, seconds float64) float64 {
	rate := 1 / (value(number) * seconds)
	mantissa, _, _ := strings.Cut(number, "e")
	digits := len(strings.TrimLeft(strings.ReplaceAll(mantissa, ".", ""), "0"))
	if whole := math.Round(rate); math.Abs(whole/rate-1) < 5*math.Pow(10, -float64(min(max(digits, 4), 12))) {
		return whole
	}
	return rate
}

// readings returns the number in each way that it can be read, with a decimal point. The likeliest comes first.
func (s statement) readings(d dialect) (numbers []string) {
	without := func(text, marks string) string {
		return strings.Map(func(r rune) rune {
			if strings.ContainsRune(marks, r) {
				return -1
			}
			return r
		}, text)
	}
	n, _, _ := strings.Cut(s.number, " ")
	pointed := strings.Replace(n, ",", ".", 1)
	switch {
	case s.inCells() && strings.Contains(n, ","):
		numbers = strings.Split(n, ",")
		if eitherMark.MatchString(n) && numbers[1][0] == '0' {
			numbers[1] = without(n, ",")
		}
	case eitherMark.MatchString(n) && strings.IndexByte(n, d.decimal) >= 0:
		numbers = []string{pointed, without(n, ".,")}
	case eitherMark.MatchString(n) && d.delimiter == ';' && d.decimal == '.': // whole numbers leave the samples' mark open
		numbers = []string{pointed, without(n, ".,")}
	case eitherMark.MatchString(n):
		numbers = []string{without(n, ".,"), pointed}
	case grouped['.'].MatchString(s.number):
		numbers = []string{without(s.number, ", '")}
	case grouped[','].MatchString(s.number):
		numbers = []string{strings.Replace(without(s.number, ". '"), ",", ".", 1)}
	default:
		numbers = []string{pointed}
	}
	for rest := s.rest; len(numbers) < 64; { // a rate for each column
		m := moreCells.FindStringSubmatch(rest)
		if m == nil {
			break
		}
		numbers, rest = append(numbers, strings.Replace(m[1], ",", ".", 1)), rest[len(m[0]):]
	}
	return numbers
}
