package text

import (
	"math"
	"regexp"
	"slices"
	"strings"
)

// title is what the lines above the samples say of the rate.
type title struct {
	rates   []float64 // what it could be; more than one is a doubt
	lines   []string  // those that speak of a rate
	loose   []float64 // from a bare "Rate" or "Interval", which counts only if nothing else does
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
	perSecond   = regexp.MustCompile(`^(k|kilo|m|mega)? ?-?(?:hz|hertz|sps|(?:sa?|samples?) ?(?:/|per) ?(\pL+))|^(k)\b`)
	firstWords  = regexp.MustCompile(`^\pL+( sec\pL*)?`)
	formula     = regexp.MustCompile(`^ ?([x×*/^–-] ?\d|to \d|%|kilo|mega)`)
	looseKey    = regexp.MustCompile(`^\W*(rate|interval|dt|delta x)$`)
	padding     = regexp.MustCompile(`([,;\t| ]("")?)+$`)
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
	t.hedged = t.hedged || len(t.rates) > 0 && len(t.loose) > 0
	if len(t.rates) == 0 {
		t.rates = t.loose
	}
	return t
}

func (d dialect) statesRate(line string) bool { return len(d.readTitle([]string{line}).lines) > 0 }

// unpadded strips a line of the quotes and empty cells that a spreadsheet adds.
func unpadded(line string) string {
	return string(bare([]byte(padding.ReplaceAllString(line, ""))))
}

func (t *title) add(d dialect, s statement) {
	toRate, stated := s.unit()
	words := s.before + s.key + s.after
	if toRate == nil || !stated && formula.MatchString(s.rest) || notOfRows.MatchString(words) || resampling.MatchString(words) && !stated {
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
	list := &t.rates
	if looseKey.MatchString(s.key) {
		list = &t.loose
	}
	for _, rate := range rates {
		t.hedged = t.hedged || rate < slowest
		if !slices.ContainsFunc(*list, func(known float64) bool { return math.Abs(known/rate-1) < notableDrift }) {
			*list = append(*list, rate)
		}
	}
}

func isLetter(r rune) bool { return r >= 'a' && r <= 'z' }
