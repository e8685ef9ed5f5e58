// Package matlab reads MAT-files of versions 4 to 7.3: plain arrays, and the structures of FieldTrip, EEGLAB, LabChart and Neuralynx.
package matlab

import (
	"bytes"
	"cmp"
	"errors"
	"strings"
	"unicode/utf16"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/hdf"
)

const headerBytes = 128

// Matches reports whether a file starts with a MAT-file's header: text, a version and a mark of the byte order.
func Matches(head []byte) bool {
	if len(head) < headerBytes {
		return false
	}
	mark := string(head[headerBytes-4 : headerBytes])
	return mark == "\x00\x01IM" || mark == "\x01\x00MI" || bytes.HasPrefix(head, []byte("MATLAB 7.3")) && hdf.Matches(head)
}

// Open fills r from the file at path.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	root, err := readRoot(r, path)
	if err != nil {
		return err
	}
	known := func(p *arrays.Place) (arrays.Offer, bool) {
		s := &structure{place: p, reader: r, path: path}
		offer := arrays.Offer{Name: cmp.Or(p.Name, "EEG"), Rank: arrays.RankKnown}
		switch {
		case s.has("data", "srate", "nbchan", "pnts") && s.field("srate").Kind == arrays.Numbers:
			offer.Holds, offer.Open = "EEGLAB data set", s.openEEGLAB
		case s.has("trial", "label") && s.field("trial").Kind == arrays.List:
			offer.Name, offer.Holds, offer.Open = cmp.Or(p.Name, "trial"), "FieldTrip raw data", func() error { return s.openFieldTrip(opts.Rate) }
		case s.has("data", "datastart") && !opts.FirstEdition:
			offer.Name, offer.Holds, offer.Open = cmp.Or(p.Name, "data"), "LabChart export", s.openLabChart
		case s.isNeuralynxExport():
			offer.Name, offer.Holds, offer.Open = strings.TrimPrefix(p.Name+".Samples", "."), "Neuralynx records", func() error { return s.openNeuralynxExport(opts.Rate) }
		}
		return offer, offer.Open != nil
	}
	return arrays.Tree{Root: root, Separator: ".", EpochsLast: true, Known: known}.Open(r, opts)
}

func readRoot(r *recording.Reader, path string) (*arrays.Node, error) {
	f, err := r.Open(path)
	if err != nil {
		return nil, err
	}
	size, err := f.Size()
	if err != nil {
		return nil, err
	}
	head := make([]byte, min(size, 1024))
	switch err := f.Fill(head, 0); {
	case err != nil:
		return nil, err
	case hdf.Matches(head):
		r.Meta.Format = "MATLAB 7.3"
		root, err := hdf.Root(f)
		if err != nil {
			return nil, err
		}
		return fromHDF5(root), nil
	case Matches(head):
		r.Meta.Format = "MATLAB 5"
		unpacker := &arrays.Unpacker{Packed: size}
		r.Own(unpacker)
		return readVersion5(f, size, head[headerBytes-1] == 'I', unpacker)
	case bytes.HasPrefix(head, []byte("MATLAB")):
		return nil, errors.New("is a MATLAB file that is cut short within its header: copy it again")
	}
	r.Meta.Format = "MATLAB 4"
	return readVersion4(f, size)
}

// structure is a struct, or a file's variables, that may describe a recording.
type structure struct {
	arrays.Probe
	place  *arrays.Place
	reader *recording.Reader
	path   string
}

func (s *structure) field(keys ...string) *arrays.Node { return s.Child(s.place.Node, keys...) }

func (s *structure) has(keys ...string) bool {
	for _, key := range keys {
		if s.field(key) == nil {
			return false
		}
	}
	return true
}

func (s *structure) in(key string, err error) error {
	return arrays.In(strings.TrimPrefix(s.place.Name+"."+key, "."), err)
}

// rowsOf returns the rows of a column-major array of UTF-16 characters.
func rowsOf(units []uint16, rows int64) (texts []string) {
	for row := range min(int(rows), len(units)) {
		var own []uint16
		for at := row; at < len(units); at += int(rows) {
			own = append(own, units[at])
		}
		texts = append(texts, strings.TrimRight(string(utf16.Decode(own)), " \x00"))
	}
	return texts
}
