package npy

import (
	"archive/zip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/flate"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
)

const mostMembers = 1 << 16

// archive is an NPZ file: a zip archive of NPY files.
type archive struct {
	file     recording.File
	unpacker *arrays.Unpacker
}

// OpenArchive fills r from one array of the NPZ file at path.
func OpenArchive(r *recording.Reader, path string, opts recording.Options) error {
	f, err := r.Open(path)
	if err != nil {
		return err
	}
	size, err := f.Size()
	if err != nil {
		return err
	}
	z, err := zip.NewReader(f, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no name is used as a path
		return errors.New("is cut short, or is no NPZ file: the list of arrays at its end cannot be read; copy it again")
	}
	if len(z.File) > mostMembers {
		return fmt.Errorf("holds %d arrays, and the limit is %d: save the signal on its own", len(z.File), mostMembers)
	}
	z.RegisterDecompressor(zip.Deflate, func(r io.Reader) io.ReadCloser { return flate.NewReader(r) })
	a := archive{f, &arrays.Unpacker{Packed: size}}
	r.Own(a.unpacker)
	var members []*arrays.Node
	for _, member := range z.File {
		if key, ok := strings.CutSuffix(member.Name, ".npy"); ok {
			n := &arrays.Node{Key: key}
			if err := a.describe(n, member); err != nil {
				n.Kind, n.Err = arrays.Unread, err
			}
			members = append(members, n)
		}
	}
	r.Meta.Format = "NPZ"
	root := &arrays.Node{Kind: arrays.Record, Children: func() ([]*arrays.Node, error) { return members, nil }}
	return arrays.Tree{Root: root, Separator: "/"}.Open(r, opts)
}

var textDescr = regexp.MustCompile(`^([<>|=]?)([US])([1-9]\d{0,5})$`)

func (a archive) describe(n *arrays.Node, member *zip.File) error {
	stream, err := member.Open()
	if err != nil {
		return errors.New("is damaged, or is compressed as numpy.savez_compressed does not: save it again")
	}
	defer stream.Close()
	const longestHeader = 4 << 10
	head, _ := io.ReadAll(io.LimitReader(stream, longestHeader)) // what is damaged shows in the header, or when it is unpacked
	h, err := readAnyHeader(arrays.Memory(head))
	if err != nil {
		return err
	}
	n.Shape = h.Shape
	contents := sync.OnceValues(func() (recording.Bytes, error) { return a.contents(member) })
	if m := textDescr.FindStringSubmatch(h.descr); m != nil {
		n.Kind, n.Strings = arrays.Text, func() ([]string, error) { return h.strings(contents, m) }
		return nil
	}
	if h.DType, err = parseDescr(h.descr); err != nil {
		return err
	}
	n.Kind = arrays.Numbers
	n.Store = func() (arrays.Store, error) {
		b, err := contents()
		if err != nil {
			return nil, err
		}
		return h.store(b), h.checkWhole(b)
	}
	return nil
}

// contents reads a member that is not compressed in place.
func (a archive) contents(member *zip.File) (recording.Bytes, error) {
	size := int64(member.UncompressedSize64)
	if member.Method == zip.Store {
		offset, err := member.DataOffset()
		if err != nil || size < 0 || size > a.unpacker.Packed-offset {
			return nil, errors.New("is cut short: copy it again")
		}
		return arrays.Section(a.file, offset, size), nil
	}
	stream, err := member.Open()
	if err != nil {
		return nil, recording.Unreadable(err)
	}
	defer stream.Close()
	return a.unpacker.Unpack(stream, size)
}

// strings reads labels of a fixed width, in bytes or UTF-32. descr holds the byte order, the kind and the width.
func (h *Header) strings(contents func() (recording.Bytes, error), descr []string) (texts []string, err error) {
	width, _ := strconv.Atoi(descr[3])
	if descr[2] == "U" {
		width *= 4
	}
	if h.elements() > int64(recording.MaxHeaderBytes/max(width, 16)) { // too many to be labels
		return nil, nil
	}
	source, err := contents()
	if err != nil {
		return nil, err
	}
	b := make([]byte, h.elements()*int64(width))
	if err := source.Fill(b, h.Offset); err != nil {
		return nil, err
	}
	var order binary.ByteOrder = binary.LittleEndian
	if descr[1] == ">" {
		order = binary.BigEndian
	}
	for field := range slices.Chunk(b, width) {
		if descr[2] == "U" {
			var text []rune
			for unit := range slices.Chunk(field, 4) {
				text = append(text, rune(order.Uint32(unit)))
			}
			field = []byte(string(text))
		}
		texts = append(texts, recording.Padded(field))
	}
	return texts, nil
}
