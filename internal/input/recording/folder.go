package recording

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// ChannelFiles serves formats that keep each channel in a file of its own. It returns path if that is a file,
// and otherwise the folder's files with an extension, ordered so that CH2 comes before CH10.
func ChannelFiles(path, ext string) (paths []string, err error) {
	if stat, err := os.Stat(path); err != nil || !stat.IsDir() {
		return []string{path}, Unreadable(err)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, Unreadable(err)
	}
	for _, e := range entries {
		if !e.IsDir() && !strings.HasPrefix(e.Name(), ".") && strings.EqualFold(filepath.Ext(e.Name()), ext) {
			paths = append(paths, filepath.Join(path, e.Name()))
		}
	}
	slices.SortFunc(paths, func(a, b string) int { return CompareNames(Stem(a), Stem(b)) })
	return paths, CheckChannelCount(len(paths))
}

var digitRun = regexp.MustCompile(`\d+`)

// CompareNames orders names so that CH2 comes before CH10.
func CompareNames(a, b string) int { return cmp.Compare(padNumbers(a), padNumbers(b)) }

func padNumbers(s string) string {
	return digitRun.ReplaceAllStringFunc(s, func(digits string) string { return fmt.Sprintf("%020s", digits) })
}

// InPart words an error in one of the recording's files, which may be the one that was given.
func (r *Reader) InPart(path string, err error) error {
	if err == nil || path == r.Path {
		return err
	}
	return Needs(filepath.Base(path), err)
}

// AddChannel adds a channel that has a track of its own. Channels with one rate and time line share a group, which it returns.
func (r *Reader) AddChannel(c Channel, rate float64, spans []Span, t Track) *Group {
	for g := range r.Meta.Groups {
		group := &r.Meta.Groups[g]
		if own, ok := r.Tracks[g].(separate); ok && group.Rate == rate && slices.Equal(group.Spans, spans) {
			group.Channels, r.Tracks[g] = append(group.Channels, c), append(own, t)
			return group
		}
	}
	r.Add(Group{Rate: rate, Channels: []Channel{c}, Spans: spans}, separate{t})
	return &r.Meta.Groups[len(r.Meta.Groups)-1]
}

// separate has a track of one channel for each channel.
type separate []Track

func (s separate) Read(channels []int, stored int64, dst [][]float64) error {
	for i, c := range channels {
		if err := s[c].Read([]int{0}, stored, dst[i:i+1]); err != nil {
			return err
		}
	}
	return nil
}
