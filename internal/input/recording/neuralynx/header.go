package neuralynx

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
)

const headerBytes = 16 << 10

// Matches reports whether a file's first bytes are those of any Neuralynx file.
func Matches(head []byte) bool { return bytes.HasPrefix(head, []byte("######## Neuralynx")) }

// header holds the lines "-Key value", by their keys in lower case.
type header struct {
	values map[string]string
	opened time.Time
}

var (
	created  = regexp.MustCompile(`-TimeCreated\s+(\d+)/(\d+)/(\d+)\s+(\d+):(\d+):(\d+)`)
	openedUS = regexp.MustCompile(`(?:Time|Date) Opened\D*(\d+)/(\d+)/(\d+)\D+(\d+):(\d+):([\d.]+)`)
)

func parseHeader(b []byte) (header, error) {
	text := recording.Text(bytes.ReplaceAll(b, []byte{0}, nil))
	h := header{values: map[string]string{}}
	for _, line := range recording.Lines(text) {
		if fields := strings.Fields(line); len(fields) > 1 && line[0] == '-' {
			h.values[strings.ToLower(fields[0][1:])] = strings.Trim(line[len(fields[0]):], "\" \t")
		}
	}
	kind, size := strings.ToUpper(h.values["filetype"]), h.values["recordsize"]
	if kind != "" && kind != "NCS" && kind != "CSC" || size != "" && size != strconv.Itoa(recordBytes) {
		return h, fmt.Errorf("is a Neuralynx file of type %s, which holds no continuous signal: pass the .ncs files' folder", recording.Quote(kind))
	}
	if m := created.FindStringSubmatch(text); m != nil {
		h.opened = date(m[1], m[2], m[3], m[4:])
	} else if m := openedUS.FindStringSubmatch(text); m != nil {
		h.opened = date(m[3], m[1], m[2], m[4:])
	}
	return h, nil
}

func date(year, month, day string, clock []string) time.Time {
	layout := "2006 1 2 15:4:5"
	if len(year) == 2 {
		layout = layout[2:]
	}
	t, _ := time.Parse(layout, year+" "+month+" "+day+" "+strings.Join(clock, ":")) // a bad date is an unknown one
	return t
}

// number returns a key's first number, or 0.
func (h header) number(key string) float64 {
	first, _, _ := strings.Cut(h.values[key], " ")
	if v, ok := recording.Number(first); ok {
		return v
	}
	return 0
}
