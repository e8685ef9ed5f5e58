// Package served reads a recording that the driving program holds, such as an array or an MNE object in Python.
// Samples are asked for in any order, as from a file, so the results are those that a file would give.
package served

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/driver"
	"github.com/acscflow/acscflow/internal/input/recording"
)

const prefix = "acscflow-served-"

var errNoFile = errors.New("was an object in Python, not a file")

// Names reports whether a path stands for a served recording. Only its last part counts, since run.json makes paths absolute.
func Names(path string) bool { return strings.HasPrefix(filepath.Base(path), prefix) }

// question asks for a description, or for samples as they are stored: numbered from 0, with no gaps.
type question struct {
	Ask      string           `json:"ask"` // description, samples, stamps or block; or "placed", which only tells
	Source   string           `json:"source"`
	Channels []int            `json:"channels,omitempty"`
	First    int64            `json:"first"`
	Count    int64            `json:"count"`
	Spans    []recording.Span `json:"spans,omitempty"` // where the samples were placed
}

type description struct {
	Name     string
	Rate     float64 // 0 if it states none
	Start    time.Time
	Channels []struct {
		Name, Unit string
		Aux        *bool // absent where only the name can tell
	}
	Annotations []struct {
		recording.Annotation
		Channels []string
	}
	Segments []int64   // the length of each separate stretch
	Starts   []float64 // the time of each, in seconds, if they have their own
	Live     bool      // its samples come in blocks, each readable once
	Stamped  bool      // each sample has a time, in seconds
}

// Open fills r from the driver.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	if !driver.Present() {
		return errNoFile
	}
	return open(r, driver.Standard, filepath.Base(path), opts)
}

func open(r *recording.Reader, link *driver.Link, source string, opts recording.Options) error {
	answer, err := link.Ask(question{Ask: "description", Source: source}, nil)
	if err != nil {
		return unanswered(err)
	}
	if len(answer) == 0 { // the driver holds it no more
		return errNoFile
	}
	var d description
	if err := json.Unmarshal(answer, &d); err != nil {
		return unanswered(err)
	}
	if err := recording.CheckChannelCount(len(d.Channels)); err != nil {
		return err
	}
	r.Meta.Format, r.Meta.Name, r.Meta.Start = "a Python object", d.Name, d.Start.UTC()
	group := recording.Group{Rate: d.Rate}
	if group.Rate == 0 {
		group.Rate = opts.Rate
	}
	for i, c := range d.Channels {
		aux := recording.IsTrigger(c.Name)
		if c.Aux != nil {
			aux = *c.Aux
		}
		group.Channels = append(group.Channels, recording.Channel{Name: c.Name, Unit: recording.Unit(c.Unit), Index: i, Aux: aux})
	}
	for _, a := range d.Annotations {
		r.Meta.Mark(a.Annotation, a.Channels...)
	}
	t := &track{link: link, source: source, channelCount: len(d.Channels)}
	if err := t.place(&d, &group, &r.Meta); err != nil {
		return err
	}
	if group.Rate == 0 {
		return recording.ErrNoRate
	}
	if !d.Live {
		r.Add(group, t)
		return nil
	}
	if !opts.Growing {
		return errors.New("was a live stream")
	}
	feed := &Feed{track: *t}
	r.Add(group, feed)
	feed.group = &r.Meta.Groups[0]
	r.Extend = func() error { return nil }
	return nil
}

func unanswered(err error) error {
	return fmt.Errorf("could not be read from the program that holds it: %w", err)
}
