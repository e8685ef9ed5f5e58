package text

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// title is what the lines above the samples say of the rate.
type title struct {
	rates   []float64 // what it could be; more than one is a doubt
	lines   []string  // those that speak of a rate
	hedged  bool      // it took judgement to read them, so --rate outranks them
	reduced string    // a line that tells of resampling, but not to which rate
}

const (
	quantity  = `(\d+(?:[.,' ]\d+)*(?:e[-+]?\d+)?)`
	separator = `([ \t:=,;|"']+)`
	unitAside = ` ?(?:in )?[(\[]?(?:[km]? ?hz|k? ?sa?/s|sps|[mun]?s(?:ec)?)[)\]]?`
	rateKey   = `sampl(?:e|ing)[ -]?(?:rate|freq(?:uency)?|interval|period)|sampled (?:at|to|rate)|samples(?: per |/)sec(?:ond)?|` +
		`(?:acquisition|digiti[sz]ation|recording|scan) (?:rate|frequency)|abtast(?:rate|frequenz|intervall)|` +
		`(?:fr[ée]quence|taux) d'[ée]chantillonnage|(?:frecuencia|tasa) de muestreo|frequenza di campionamento|(?:frequência|taxa) de amostragem`
)

// Each pattern captures the words before its key, the key, the words after it, a separator and a number.
var (
	longStatement  = regexp.MustCompile(`([\pL -]*?)(` + rateKey + `)((?:` + unitAside + `)?|[^:=,;|\t"]{1,30}[:=]|[\pL ()\[\]/]{1,30}?)` + separator + quantity)
	shortStatement = regexp.MustCompile(`([\pL -]*?)(\b(?:fs|srate|sfreq)\b|^\W*(?:rate|interval|dt|delta x))((?:` + unitAside + `)?)` + separator + quantity)
	selfExplained  = regexp.MustCompile(`([\pL :=-]*?)()()()` + quantity + ` ?(?:[\pL ]{1,12}(?:/| per )sample\b|k? ?(?:sa|samples)/s|k? ?sps\b)`)

	isInterval  = regexp.MustCompile(`interval|period|dt|delta`)
	notOfRows   = regexp.MustCompile(`\b(orig(inal)?|raw|native|source|hardware|base|previous|old|before|max(imum)?|min(imum)?|video|camera|audio|display|acc(el\w*)?|gyro\w*|imu|motion|mems|aux|stim\w*)\b`)
	resampling  = regexp.MustCompile(`(down|sub|re|up|over)[ -]?sampl|decimat`)
	byFactor    = regexp.MustCompile(`(?:(?:down|sub|\bre)[ -]?sampl|decimat)\D{0,24}([2-9]|1\d)`)
	perSecond   = regexp.MustCompile(`^(k|kilo|m|mega)? ?(?:hz|hertz|sps|(?:sa?|samples?) ?(?:/|per) ?(\pL+))|^(k)\b`)
	firstWords  = regexp.MustCompile(`^\pL+( sec\pL*)?`)
	moreCells   = regexp.MustCompile(`^"?[\t;|] *"?(\d+(?:[.,]\d+)?)`)
	eitherMark  = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	titleSpaces = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2019", "'", "_", " ", "µ", "u", "μ", "u")
)

func (d dialect) readTitle(lines []string) (t title) {
	for _, line := range lines {
		text := strings.ToLower(camelCase.ReplaceAllString(titleSpaces.Replace(line[:min(len(line), 1<<14)]), "$1 $2"))
		rates, spoken := len(t.rates), false
		for _, pattern := range []*regexp.Regexp{longStatement, shortStatement, selfExplained} {
			if pattern == selfExplained && spoken {
				break
			}
			for _, at := range pattern.FindAllStringSubmatchIndex(text, 64) {
				part := func(i int) string { return text[at[2*i]:at[2*i+1]] }
				t.add(d, statement{part(1), part(2), part(3), part(4), part(5), text[at[11]:]})
				spoken = true
			}
		}
		if len(t.rates) == rates && byFactor.MatchString(text) && (!spoken || !strings.Contains(text, "hz")) {
			t.reduced, t.hedged = unpadded(line), true
		}
		if spoken {
			t.lines = append(t.lines, unpadded(line))
		}
	}
	return t
}

func (d dialect) statesRate(line string) bool { return len(d.readTitle([]string{line}).lines) > 0 }

// unpadded strips a line of the quotes and empty cells that a spreadsheet adds.
func unpadded(line string) string {
	return string(bare([]byte(strings.TrimRight(line, ",;\t| "))))
}

// statement is a rate or an interval in a title, in lower case.
type statement struct{ before, key, after, separator, number, rest string }

func (t *title) add(d dialect, s statement) {
	toRate, stated := s.unit()
	words := s.before + s.key + s.after
	if toRate == nil || notOfRows.MatchString(words) || resampling.MatchString(words) && !stated {
		t.hedged = true
		return
	}
	var rates []float64
	for _, reading := range s.readings(d) {
		if rate := toRate(reading); rate > 0 && !math.IsInf(rate, 0) {
			rates = append(rates, rate)
		}
	}
	t.hedged = t.hedged || len(rates) > 1 || strings.TrimSpace(s.before) != "" || !stated && strings.ContainsFunc(s.after, isLetter)
	// In 2,048 or 250.000 the mark is what it is among the samples, if that gives a rate at which people record.
	const slowest, fastest = 50, 50_000
	if len(rates) == 2 && eitherMark.MatchString(s.number) && !s.inCells() && rates[0] >= slowest && rates[0] <= fastest {
		rates = rates[:1]
	}
	for _, rate := range rates {
		if !slices.ContainsFunc(t.rates, func(known float64) bool { return math.Abs(known/rate-1) < notableDrift }) {
			t.rates = append(t.rates, rate)
		}
	}
}

func isLetter(r rune) bool { return r >= 'a' && r <= 'z' }

// inCells reports whether commas part the number from its key, and so probably from the next number too.
func (s statement) inCells() bool { return strings.HasSuffix(strings.TrimRight(s.separator, " "), ",") }

// unit returns what turns the number into Hz, which is nil for an interval in no unit, and whether a unit is stated.
func (s statement) unit() (toRate func(string) float64, stated bool) {
	for _, text := range []string{s.rest, strings.TrimPrefix(strings.TrimSpace(s.after), "in ")} {
		text = strings.TrimLeft(text, " \t,;|\"'([")
		if m := perSecond.FindStringSubmatch(text); m != nil {
			factor := map[string]float64{"": 1, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6}[m[1]+m[3]]
			if seconds := timeUnit(m[2]); seconds > 0 {
				factor /= seconds
			}
			return func(number string) float64 { return value(number) * factor }, true
		}
		if seconds := timeUnit(firstWords.FindString(text)); seconds > 0 {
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
