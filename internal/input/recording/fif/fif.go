// Package fif reads the raw and epoched FIF files of Neuromag and MNE, whole or split.
package fif

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// Matches reports whether a file starts with the tag that identifies a FIF file.
func Matches(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\x00\x00\x00\x64\x00\x00\x00\x1f\x00\x00\x00\x14"))
}

// Open fills r from the file at path, and from those that continue it.
func Open(r *recording.Reader, path string, _ recording.Options) error {
	var line recording.Timeline
	first, err := readPart(r, path, &line)
	if err != nil {
		return err
	}
	r.Meta.Format = "FIF"
	if elapsed := float64(first.first) / first.rate; !first.date.IsZero() && !first.epoched && math.Abs(elapsed) < 1e9 {
		r.Meta.Start = first.date.Add(time.Duration(elapsed * 1e9))
	}
	if !first.epoched { // those of epochs are on the time line that they were cut from
		first.annotations.addTo(&r.Meta, float64(first.first)/first.rate) // each part repeats them all
	}
	if first.shielded {
		r.Meta.Warnf("recorded with active shielding, whose fields are still in the signal: apply MaxFilter first")
	}
	track, seen := &recording.Chain{}, map[string]bool{}
	for p := first; ; {
		track.Append(&p.track, p.track.Samples())
		seen[filepath.Clean(path)] = true
		if p.cut {
			r.Meta.Warnf("%s is cut short, and is read to its last whole sample", recording.Quote(filepath.Base(path)))
			break
		}
		if p.nextName == "" && p.nextNumber == 0 {
			break
		}
		path, err = p.next(path)
		if errors.Is(err, recording.ErrMissing) {
			r.Meta.Warnf("the rest of the recording is left out: it %v", err)
			break
		}
		if err != nil {
			return err
		}
		if seen[path] {
			return fmt.Errorf("is continued by %s twice: give the parts their own names back", recording.Quote(filepath.Base(path)))
		}
		if p, err = readPart(r, path, &line); err != nil {
			return r.InPart(path, err)
		}
		if p.rate != first.rate || !slices.EqualFunc(p.channels, first.channels, func(a, b channel) bool { return a.name == b.name }) {
			return r.InPart(path, errors.New("has other channels or another rate: it is part of another recording"))
		}
	}
	r.Add(recording.Group{Rate: first.rate, Channels: first.describe(&r.Meta), Spans: line.Spans}, track)
	return nil
}

func readPart(r *recording.Reader, path string, line *recording.Timeline) (*part, error) {
	f, err := r.Open(path)
	if err != nil {
		return nil, err
	}
	w, err := frames.NewWindow(f)
	if err != nil {
		return nil, err
	}
	if head, err := w.At(0, tagHead); err != nil || !Matches(head) {
		return nil, cmp.Or(err, errors.New("is not a FIF file: check what wrote it"))
	}
	p := &part{window: w, line: line}
	switch err := p.walk(); {
	case err != nil:
		return nil, err
	case p.records != nil:
		p.track.Append(p.records, p.records.Samples())
	case p.track.Samples() > 0:
	case p.averaged:
		return nil, errors.New("is a FIF file of averages, in which nothing recurs: pass the raw file, or the epochs")
	case p.cut:
		return nil, errors.New("is cut short before its first sample: copy it again")
	default:
		return nil, recording.ErrNoSamples
	}
	return p, recording.CheckRate(p.rate)
}

var partNumber = regexp.MustCompile(`-\d+$`)

// next finds the file that continues this one: by the name that it gives, or else by the number.
func (p *part) next(own string) (string, error) {
	numbered := fmt.Sprintf("%s-%d%s", partNumber.ReplaceAllString(recording.Stem(filepath.Base(own)), ""), p.nextNumber, filepath.Ext(own))
	if p.nextName == "" {
		return recording.Named(own, numbered)
	}
	named, err := recording.Named(own, path.Base(strings.ReplaceAll(p.nextName, `\`, "/"))) // acquisition writes its own path
	if err != nil {
		if renamed, err := recording.Named(own, numbered); err == nil && renamed != filepath.Clean(own) {
			return renamed, nil
		}
	}
	return named, err
}
