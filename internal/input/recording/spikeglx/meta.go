package spikeglx

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

type meta map[string]string

func readMeta(path string) (meta, error) {
	text, err := recording.ReadHeader(path)
	m := meta{}
	for _, line := range recording.Lines(text) {
		if key, value, ok := strings.Cut(line, "="); ok {
			m[strings.TrimPrefix(key, "~")] = value
		}
	}
	return m, err
}

// number is 0 if the key is absent.
func (m meta) number(key string) float64 { return number(m[key]) }

func number(s string) float64 {
	if v, ok := recording.Number(s); ok {
		return v
	}
	return 0
}

// table splits a value such as (2,1)(a b)(c d) into its head and entries.
func (m meta) table(key string) (head string, entries []string) {
	parts := strings.Split(strings.Trim(m[key], "()"), ")(")
	for i, part := range parts {
		parts[i] = part[:min(len(part), 256)] // each is read for many channels
	}
	return parts[0], parts[1:]
}

type device struct {
	prefix, unit string
	counts       string   // the key that counts the saved channels of each kind
	kinds        []string // in the order of a frame
}

func (m meta) device() device {
	switch {
	case m["typeThis"] == "nidq" || m["snsMnMaXaDw"] != "":
		return device{"ni", "V", "snsMnMaXaDw", []string{"MN", "MA", "XA", "XD"}}
	case m["typeThis"] == "obx":
		return device{"ob", "V", "snsXaDwSy", []string{"XA", "XD", "SY"}}
	}
	return device{"im", "uV", "snsApLfSy", []string{"AP", "LF", "SY"}}
}

func (m meta) savedKinds(d device, count int) ([]string, error) {
	var kinds []string
	counts := strings.Split(m[d.counts], ",")
	for i := range min(len(counts), len(d.kinds)) {
		kinds = append(kinds, slices.Repeat(d.kinds[i:i+1], int(min(max(number(counts[i]), 0), float64(count+1))))...)
	}
	if len(kinds) != count {
		return nil, fmt.Errorf("gives nSavedChans=%d, but %s=%s: correct the .meta file", count, d.counts, recording.Quote(m[d.counts]))
	}
	return kinds, nil
}

// acquired returns each saved channel's number among those that were acquired.
func (m meta) acquired(count int) []int {
	var numbers []int
	for part := range strings.SplitSeq(m["snsSaveChanSubset"], ",") {
		from, to, isRange := strings.Cut(strings.Replace(part, "-", ":", 1), ":")
		if !isRange {
			to = from
		}
		low, lowErr := strconv.Atoi(from)
		high, highErr := strconv.Atoi(to)
		for n := low; lowErr == nil && highErr == nil && n >= 0 && n <= high && len(numbers) <= count; n++ {
			numbers = append(numbers, n)
		}
	}
	if len(numbers) != count { // "all"
		numbers = make([]int, count)
		for i := range numbers {
			numbers[i] = i
		}
	}
	return numbers
}

// names reads entries such as (AP0;0:288), by acquired number.
func (m meta) names() map[int]string {
	names := map[int]string{}
	_, entries := m.table("snsChanMap")
	for _, entry := range entries {
		name, place, _ := strings.Cut(entry, ";")
		acquired, _, _ := strings.Cut(place, ":")
		if n, err := strconv.Atoi(acquired); err == nil {
			names[n] = name
		}
	}
	return names
}

// gains returns a function that gives the size of a count in the device's unit: not finite and positive if it is unknown.
func (m meta) gains(d device) func(kind string, acquired int) float64 {
	full := m.number(d.prefix+"AiRangeMax") / recording.Volts(d.unit)
	if d.prefix != "im" {
		count := full / cmp.Or(m.number(d.prefix+"MaxInt"), 32768)
		return func(kind string, _ int) float64 {
			if kind == "XA" {
				return count
			}
			return count / m.number("ni"+kind+"Gain")
		}
	}
	probe := int(m.number("imDatPrb_type"))
	head, entries := m.table("imroTbl")
	return func(kind string, acquired int) float64 {
		band, stated := 0, m.number("imChan0apGain")
		if kind == "LF" {
			band, stated = 1, cmp.Or(m.number("imChan0lfGain"), stated)
		}
		gain, most := stated, 0.0
		switch probe {
		case 0, 1020, 1030, 1100, 1120, 1121, 1122, 1123, 1200, 1300: // 1.0, with a gain for each channel and band
			if most = 512; len(entries) > 0 {
				gain = field(strings.SplitN(entries[acquired%len(entries)], " ", 6), 3+band)
			}
		case 1110: // one gain for each band
			gain, most = field(strings.SplitN(head, ",", 6), 3+band), 512
		case 21, 24:
			gain, most = cmp.Or(stated, 80), 8192
		case 2003, 2004, 2013, 2014, 2020, 2021:
			gain, most = cmp.Or(stated, 100), 2048
		}
		return full / cmp.Or(m.number("imMaxInt"), most) / gain
	}
}

func field(fields []string, i int) float64 {
	if i >= len(fields) {
		return 0
	}
	return number(fields[i])
}
