package text

import (
	"regexp"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// These match a column's name once it is plain. Those that start with "maybe" also fit some signals.
var (
	timeName    = regexp.MustCompile(`^((elapsed |unix |date ?)?(times?|time ?stamps?)|date|elapsed|zeit|zeitstempel|temps|tiempo|tempo|tijd)( (in )?(` + timeWords + `|utc|formatted|\d+))*$`)
	timeInName  = regexp.MustCompile(`^((\w+ )*(date ?|unix ?)?(times?|time ?stamps?)\d*( \w+)*|(elapsed|zeit|zeitstempel|temps|tiempo|tempo|tijd)( \w+)+|unix ?time\w*)$`)
	maybeTime   = regexp.MustCompile(`^((t|ts|x)\d*( \w+)*|(\w+ )+t|((milli|micro) )?(` + timeWords + `))( \d+)?$`)
	dateName    = regexp.MustCompile(`^(date|day|datum|fecha|data)$`)
	indexName   = regexp.MustCompile(`^(index|idx|unnamed 0|n ?seq|(sample|packet|package|frame|row|line|sequence) ?(index|idx|number|num|no|nr|id|counter|count)|(\w+ )?counter)$`)
	maybeIndex  = regexp.MustCompile(`^(samples?|n|i|k|nr?|no|seq|frame|row|line|count|packet|points?)$`)
	markerName  = regexp.MustCompile(`^((\w+ )?(labels?|class|stimulus|stimuli|conditions?|stage|epoch|trial|markers?|events?|triggers?|battery|subject|session|flag|comments?|notes?|interpolated|raw cq)( ?(id|code|type|value|\d+))?|id|(accel|accelerometer|gyro|gyroscope|hsi|cq) .*|(.* )?(acc|gyro|mag)( \d+)? ?[xyz]( .*)?|head band on)$`)
	channelName = regexp.MustCompile(`^(ch|chan|channels?|electrode|lead|sensor|variable)( (id|name|label|number))?$`)
)

var (
	unitInName  = regexp.MustCompile(`^(.*\S)\s*[(\[（]([^()\[\]（）]+)[)\]）]$`)
	unitSuffix  = regexp.MustCompile(`[_/ ]([mnuµμ]V)$`)
	camelCase   = regexp.MustCompile(`([a-z])([A-Z])`)
	punctuation = regexp.MustCompile(`[^\pL\d]+`)
	prefixes    = strings.NewReplacer("µ", "u", "μ", "u", "mS", "ms", "uS", "us")
	timeWord    = regexp.MustCompile(`^(?:(m|milli|u|micro|mikro|n|nano)?(s|secs?|seconds?|secondes?|sek|sekunden?|seg|segundos?)|(mins?|minutes?|minuten|minutos?)|(h|hrs?|hours?|std|stunden?|heures?|horas?)|(d|days?|tage?|jours?))$`)
)

const timeWords = `[mun]?s|[mun]?secs?|(milli|micro|nano)(s|secs?)|(milli|micro|nano)?seconds?|mins?|minutes?|h|hrs?|hours?|days?`

// plain reduces a name to lower-case words.
func plain(name string) string {
	name = prefixes.Replace(name)
	return strings.TrimSpace(punctuation.ReplaceAllString(strings.ToLower(camelCase.ReplaceAllString(name, "$1 $2")), " "))
}

// TimeUnit returns the seconds in the last unit that a name mentions, or 0.
func TimeUnit(name string) float64 {
	joined := strings.NewReplacer("milli s", "millis", "micro s", "micros", "nano s", "nanos").Replace(plain(name))
	for _, word := range slices.Backward(strings.Fields(joined)) {
		switch m := timeWord.FindStringSubmatch(word); {
		case m == nil:
		case m[2] != "":
			return map[string]float64{"": 1, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "mikro": 1e-6, "n": 1e-9, "nano": 1e-9}[m[1]]
		case m[3] != "":
			return 60
		case m[4] != "":
			return 3600
		default:
			return day
		}
	}
	return 0
}

// takeUnit reads a voltage from a name such as "Fp1 (uV)" or "fp1_mV".
func (c *column) takeUnit() {
	if m := unitInName.FindStringSubmatch(c.name); m != nil && recording.Volts(recording.Unit(m[2])) > 0 {
		c.name, c.unit = m[1], recording.Unit(m[2])
	} else if m := unitSuffix.FindStringSubmatch(c.name); m != nil {
		c.unit = recording.Unit(m[1])
	}
}
