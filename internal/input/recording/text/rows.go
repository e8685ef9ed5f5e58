package text

import (
	"bytes"
	"cmp"
	"fmt"
	"math"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Rows is a track with one line a channel. Its lines may be of any length.
type Rows struct {
	in *input
	dialect
	rows []*row
}

type row struct {
	label   string
	samples int64
	index   recording.Index[int64]
}

// cell returns the next cell, which is valid until the next call, and whether it is its line's last.
func (r *Rows) cell() (cell []byte, last bool) {
	in := r.in
	for blanks, i, quoted := 0, 0, false; ; i++ {
		if in.pos+i == len(in.buffer) && !in.fill() {
			cell, in.pos = in.buffer[in.pos:], len(in.buffer)
			return cell, true
		}
		switch c := in.buffer[in.pos+i]; {
		case c > ',' && c != r.delimiter:
		case c == '"':
			quoted = !quoted
		case i == blanks && (c == ' ' || c == '\t' && r.delimiter != '\t'):
			blanks++
		case c == in.eol || !quoted && (c == r.delimiter || c == '\t' && r.delimiter == spaces):
			cell = in.buffer[in.pos+blanks : in.pos+i]
			in.pos += i + 1
			return cell, c == in.eol
		}
	}
}

// scan indexes the lines from an offset on. Each may start with so many cells that are no samples, and with any words.
func (r *Rows) scan(offset int64, skip int, info *recording.Info) (samples int64, err error) {
	size, err := r.in.size()
	if err != nil {
		return 0, err
	}
	var wordy, shortest int64
	for r.in.seek(offset); r.in.offset() < size && r.in.failure() == nil; {
		before := r.in.offset()
		next, words := r.scanRow(skip)
		if r.in.offset() == before {
			return 0, recording.ErrShrunk
		}
		if next.samples == 0 {
			continue
		}
		if r.rows = append(r.rows, next); len(r.rows) > recording.MaxChannels {
			return 0, recording.CheckChannelCount(len(r.rows))
		}
		samples, shortest, wordy = max(samples, next.samples), min(cmp.Or(shortest, next.samples), next.samples), wordy+words
	}
	if shortest < samples {
		info.Warnf("the lines hold from %d to %d samples: the ends of the shorter ones are read as missing", shortest, samples)
	}
	if wordy > 0 {
		info.Warnf("%d cells have text in place of a number, which is read as missing", wordy)
	}
	return samples, r.in.failure()
}

func (r *Rows) scanRow(skip int) (next *row, wordy int64) {
	next = &row{}
	start, comment := r.in.offset(), false
	for sample, last := int64(0), false; !last; skip-- {
		at := r.in.offset()
		var cell []byte
		cell, last = r.cell()
		_, holds := parseCell(cell, r.decimal)
		if comment = comment || at == start && isComment(cell); comment {
			continue
		}
		if sample == 0 && (skip > 0 || holds == words) {
			if len(next.label) < 256 {
				label, _ := r.in.decode(cell[:min(len(cell), 256)], r.in.offset()-int64(len(cell))-1) // a label is not worth an error
				next.label = recording.CleanLabel(fmt.Sprintf("%s %s", next.label, bytes.Trim([]byte(label), `"`)))
			}
			continue
		}
		next.index.Note(sample, at-start, at)
		if sample++; holds != empty {
			next.samples = sample
		}
		if holds == words {
			wordy++
		}
	}
	return next, wordy
}

// Read implements recording.Track.
func (r *Rows) Read(channels []int, stored int64, dst [][]float64) error {
	for i, c := range channels {
		line, stop := r.rows[c], stored+int64(len(dst[i]))
		sample, offset := line.index.Before(stored)
		for r.in.seek(offset); sample < min(stop, line.samples); sample++ {
			cell, last := r.cell()
			if last && sample+1 < line.samples {
				return cmp.Or(r.in.failure(), recording.ErrShrunk)
			}
			if sample >= stored {
				dst[i][sample-stored], _ = parseCell(cell, r.decimal)
			}
		}
		line.index.Pause(sample, r.in.offset())
		for sample = max(sample, stored); sample < stop; sample++ {
			dst[i][sample-stored] = math.NaN()
		}
	}
	return r.in.failure()
}
