package recording

import (
	"errors"
	"fmt"
	"io"
	"sort"
)

// Track reads one group's samples as they are stored: numbered from 0, with no gaps.
type Track interface {
	Read(channels []int, stored int64, dst [][]float64) error
}

// Reader is the Source that every format fills in. It checks each request and maps it past the gaps.
type Reader struct {
	Path   string
	Meta   Info
	Tracks []Track      // one per group
	Extend func() error // brings the spans up to date; nil if the file cannot grow
	Shaped bool         // the samples are a bare array, whose axes the options arrange

	unpacked   *Scratch // what Gunzip made of packedPath
	packedPath string

	files  []io.Closer
	stored [][]int64 // per group and span, the samples before it
	blanks []blanks  // per group; nil if nothing is annotated as bad
}

// Add appends a group and the track that reads it.
func (r *Reader) Add(g Group, t Track) {
	r.Meta.Groups = append(r.Meta.Groups, g)
	r.Tracks = append(r.Tracks, t)
}

// Own makes Close close c too.
func (r *Reader) Own(c io.Closer) { r.files = append(r.files, c) }

// Info implements Source.
func (r *Reader) Info() *Info { return &r.Meta }

// Read implements Source.
func (r *Reader) Read(group int, channels []int, first int64, dst [][]float64) error {
	if err := r.read(group, channels, first, dst); err != nil {
		return fmt.Errorf("%s %w", r.Path, err)
	}
	return nil
}

func (r *Reader) read(group int, channels []int, first int64, dst [][]float64) error {
	if group < 0 || group >= len(r.Tracks) || len(channels) != len(dst) {
		return fmt.Errorf("was asked for %d channels of group %d into %d buffers", len(channels), group, len(dst))
	}
	g := &r.Meta.Groups[group]
	for i, c := range channels {
		if c < 0 || c >= len(g.Channels) || len(dst[i]) != len(dst[0]) {
			return fmt.Errorf("was asked for channel %d of %d, or into buffers of unequal length", c, len(g.Channels))
		}
	}
	if len(dst) == 0 || len(dst[0]) == 0 {
		return nil
	}
	stop := first + int64(len(dst[0]))
	at := sort.Search(len(g.Spans), func(i int) bool { return g.Spans[i].Stop > first })
	if at == len(g.Spans) || first < g.Spans[at].Start || stop > g.Spans[at].Stop {
		return fmt.Errorf("has no unbroken run of samples from %d to %d", first, stop)
	}
	err := r.Tracks[group].Read(channels, r.storedBefore(group, at)+first-g.Spans[at].Start, dst)
	for i := 0; i < len(channels) && r.blanks != nil; i++ {
		r.blanks[group].apply(g.Channels[channels[i]].Name, first, dst[i])
	}
	return err
}

// storedBefore may keep its sums across Grow, which changes only the last span.
func (r *Reader) storedBefore(group, span int) int64 {
	if r.stored == nil {
		r.stored = make([][]int64, len(r.Tracks))
	}
	sums, spans := r.stored[group], r.Meta.Groups[group].Spans
	if sums == nil {
		sums = []int64{0}
	}
	for i := len(sums) - 1; i < span; i++ {
		sums = append(sums, sums[i]+spans[i].Stop-spans[i].Start)
	}
	r.stored[group] = sums
	return sums[span]
}

// Grow implements Grower. It does nothing if the file cannot grow.
func (r *Reader) Grow() error {
	if r.Extend == nil {
		return nil
	}
	known := len(r.Meta.Annotations)
	if err := r.Extend(); err != nil {
		return fmt.Errorf("%s %w", r.Path, err)
	}
	if len(r.Meta.Annotations) > known {
		r.Meta.sortAnnotations()
	}
	return nil
}

// Close implements Source.
func (r *Reader) Close() error {
	var errs []error
	for _, f := range r.files {
		errs = append(errs, f.Close())
	}
	r.files = nil
	return errors.Join(errs...)
}
