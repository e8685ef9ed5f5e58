package recording

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"
)

// Text decodes a header's bytes: by their byte-order mark, else as UTF-8 if they are valid, else as Windows-1252.
func Text(b []byte) string {
	decoder := charmap.Windows1252.NewDecoder()
	b = bytes.TrimPrefix(b, []byte("\xef\xbb\xbf"))
	switch {
	case utf8.Valid(b):
		return string(b)
	case bytes.HasPrefix(b, []byte("\xff\xfe")), bytes.HasPrefix(b, []byte("\xfe\xff")):
		decoder = utf.UTF16(utf.LittleEndian, utf.UseBOM).NewDecoder()
	}
	decoded, _ := decoder.Bytes(b) // both decoders replace what they cannot read
	return string(decoded)
}

// Lines splits text at any kind of line end, and trims each line.
func Lines(text string) []string {
	lines := strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n")
	for i := range lines {
		lines[i] = strings.TrimSpace(lines[i])
	}
	return lines
}

// ParseXML is xml.Unmarshal for decoded text, whatever encoding it declares. It forgives a bare ampersand.
func ParseXML(text string, into any) error {
	d := xml.NewDecoder(strings.NewReader(text))
	d.Strict = false
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	if err := d.Decode(into); err != nil {
		return errors.New(Quote(err.Error()))
	}
	return nil
}

// Number reads a finite number, written with a decimal point or comma.
func Number(s string) (float64, bool) {
	v, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(s), ",", ".", 1), 64)
	return v, err == nil && !math.IsNaN(v) && !math.IsInf(v, 0)
}

// CleanLabel trims a label and turns control characters into spaces.
func CleanLabel(s string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s))
}

// Unit spells a voltage V, mV, uV or nV, and leaves any other unit as it is.
func Unit(s string) string {
	s = CleanLabel(s)
	// The last two are the micro sign in Shift JIS read as Windows-1252, and in UTF-8 read likewise.
	micro := strings.NewReplacer("\u00b5", "u", "\u03bc", "u", "\u039c", "u", "ƒÊ", "u", "Âµ", "u").Replace(s)
	switch strings.TrimSuffix(strings.ToLower(micro), "s") {
	case "v", "volt":
		return "V"
	case "mv", "mvolt", "millivolt":
		return "mV"
	case "uv", "uvolt", "microv", "microvolt", "muv":
		return "uV"
	case "nv", "nanovolt":
		return "nV"
	}
	if strings.EqualFold(s, "n/a") || strings.EqualFold(s, "unknown") || s == "?" || s == "-" {
		return ""
	}
	return s
}

// Volts returns the size of a unit spelled by Unit, or 0 if it is no voltage.
func Volts(unit string) float64 {
	return map[string]float64{"V": 1, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}[unit]
}

const (
	triggerWords = `status|d?trig(ger)?s?|trg|stim?|mark(er)?s?|mkr|mrk|events?|evt|ttl|sync|annotations?|din|dout|dio|dig(ital)?[ _-]?(in|input|out|output|ch|channel)`
	fillerWords  = `ch|chan|channel|code|id|in|input|out|output|dig|digital|line|port|bit|pulse|value|button|patient|user|manual|ext|external|hardware|software|stimulus|response|photic|eeg|edf|pol|\PL`
)

var triggerName = regexp.MustCompile(`(?i)^(` + fillerWords + `)*(` + triggerWords + `)(` + triggerWords + `|` + fillerWords + `)*$`)

// IsTrigger reports whether a label names a trigger, status or marker channel, as do MKR1+, STI 014 and Patient Event.
// One of its words must say so, and none may say anything else: "Stim EMG" is a signal.
func IsTrigger(label string) bool { return triggerName.MatchString(label) }

// NameChannels makes every name printable and unique. A nameless channel becomes chN, by its index.
// Duplicates are numbered from 0, as MNE numbers them.
func NameChannels(info *Info) {
	channels := info.InFileOrder()
	uses := map[string]int{}
	for _, c := range channels {
		if c.Name = CleanLabel(c.Name); c.Name == "" {
			c.Name = fmt.Sprintf("ch%d", c.Index)
		}
		uses[c.Name]++
	}
	next := map[string]int{}
	var repeated []string
	for _, c := range channels {
		label := c.Name
		if uses[label] < 2 {
			continue
		}
		if next[label] == 0 && !c.Extra {
			repeated = append(repeated, label)
		}
		for ; uses[c.Name] > 0; next[label]++ {
			c.Name = fmt.Sprintf("%s-%d", label, next[label])
		}
		uses[c.Name] = 1
	}
	if len(repeated) > 0 {
		info.Warnf("several channels share the label %s, so they are numbered -0, -1 and so on", List(repeated, 5))
	}
}

// Unnamed returns n channels that NameChannels will name.
func Unnamed(n int) []Channel {
	channels := make([]Channel, n)
	for i := range channels {
		channels[i].Index = i
	}
	return channels
}

// NameByStream puts its stream's label before each channel's name, if two groups share a name.
func NameByStream(groups []Group, labels []string) {
	owner, shared := map[string]int{}, false
	for g, group := range groups {
		for _, c := range group.Channels {
			other, taken := owner[c.Name]
			shared = shared || taken && other != g && c.Name != ""
			owner[c.Name] = g
		}
	}
	for g := 0; g < len(groups) && shared; g++ {
		for i, c := range groups[g].Channels {
			if c.Name != "" {
				groups[g].Channels[i].Name = labels[g] + "/" + c.Name
			}
		}
	}
}
