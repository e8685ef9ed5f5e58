package edf

import (
	"bytes"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// readAnnotations reads those of the records from first up to stop.
func (c *clock) readAnnotations(first, stop int64) error {
	h := c.header
	w := frames.Window{File: c.file, Size: h.size + stop*h.recordSize}
	lists := slices.DeleteFunc(slices.Clone(h.signals), func(s signal) bool { return !s.isAnnotations() })
	for record := first; record < stop && len(lists) > 0; record++ {
		for _, s := range lists {
			b, err := w.At(h.size+record*h.recordSize+s.offset, int(min(s.perRecord*int64(h.dtype.Size), recording.MaxHeaderBytes)))
			if err != nil {
				return err
			}
			for list := range bytes.FieldsFuncSeq(bytes.TrimRight(b, "\x00"), func(r rune) bool { return r == 0 }) {
				c.annotate(list)
			}
		}
	}
	return nil
}

// annotate reads a time-stamped annotation list: the onset, perhaps byte 21 and a duration, and texts that each follow byte 20.
func (c *clock) annotate(list []byte) {
	times, texts, _ := strings.Cut(recording.Text(list), "\x14")
	from, length, _ := strings.Cut(times, "\x15")
	onset, ok := recording.Number(from)
	duration, _ := recording.Number(length)
	for text := range strings.SplitSeq(texts, "\x14") {
		if !ok || strings.TrimSpace(text) == "" {
			continue
		}
		var channels []string
		if label, channel, own := strings.Cut(text, "@@"); own && c.labels[channel] { // as EDF+ ties a text to a signal
			text, channels = label, []string{channel}
		}
		c.info.Mark(recording.Annotation{Onset: onset - c.origin, Duration: duration, Label: text}, channels...)
	}
}
