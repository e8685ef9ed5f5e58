// Package hdf presents an HDF5 file as a tree of arrays, and reads NWB and plain HDF5 from it.
package hdf

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/acscflow/acscflow/internal/input/hdf5"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/input/recording/nwb"
)

// Matches reports whether a file's first bytes hold HDF5's signature.
func Matches(head []byte) bool {
	_, ok := hdf5.Find(bytes.NewReader(head))
	return ok
}

// Open fills r from the file at path.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	f, err := r.Open(path)
	if err != nil {
		return err
	}
	root, err := Root(f)
	if err != nil {
		return err
	}
	if nwb.Is(root) {
		return nwb.Open(r, root, opts)
	}
	r.Meta.Format = "HDF5"
	known := func(p *arrays.Place) (arrays.Offer, bool) { return offerAnalogStream(r, p) }
	return arrays.Tree{Root: root, Separator: "/", Known: known}.Open(r, opts)
}

type source struct {
	file recording.File
	size int64
}

// Root returns a file's top group.
func Root(f recording.File) (*arrays.Node, error) {
	size, err := f.Size()
	if err != nil {
		return nil, err
	}
	opened, err := hdf5.Open(f, size)
	if err != nil {
		return nil, err
	}
	root := source{f, size}.object("", opened.Root)
	return root, root.Err
}

func (s source) object(key string, o *hdf5.Object) *arrays.Node {
	n := &arrays.Node{Key: key, Kind: arrays.Record, Children: s.members(o.Links)}
	if o.IsDataset() {
		set, err := o.Dataset()
		if err != nil {
			return &arrays.Node{Key: key, Kind: arrays.Unread, Err: err}
		}
		n = s.dataset(key, set)
	}
	n.ID = o
	n.Attributes = s.datasets(o.Attributes)
	return n
}

func (s source) datasets(list func() ([]hdf5.Attribute, error)) func() ([]*arrays.Node, error) {
	return sync.OnceValues(func() (nodes []*arrays.Node, err error) {
		named, err := list()
		for _, a := range named {
			nodes = append(nodes, s.dataset(a.Name, a.Dataset))
		}
		return nodes, err
	})
}

func (s source) members(list func() ([]hdf5.Link, error)) func() ([]*arrays.Node, error) {
	return sync.OnceValues(func() (nodes []*arrays.Node, err error) {
		links, err := list()
		for _, link := range links {
			key := recording.Text([]byte(link.Name))
			o, err := link.Open()
			if err != nil {
				nodes = append(nodes, &arrays.Node{Key: key, Kind: arrays.Unread, Err: err})
				continue
			}
			n := s.object(key, o)
			n.Alias = link.IsSoft()
			nodes = append(nodes, n)
		}
		return nodes, err
	})
}

var numberKinds = map[hdf5.Class]byte{hdf5.Signed: 'i', hdf5.Unsigned: 'u', hdf5.Float: 'f'}

func (s source) dataset(key string, set *hdf5.Dataset) *arrays.Node {
	n := &arrays.Node{Key: key, Shape: set.Shape}
	switch set.Type.Class {
	case hdf5.Text:
		n.Kind = arrays.Text
		n.Strings = sync.OnceValues(func() ([]string, error) {
			texts, err := set.Strings()
			for i, text := range texts {
				texts[i] = recording.Text([]byte(text))
			}
			return texts, err
		})
	case hdf5.Reference:
		n.Kind, n.Children = arrays.List, s.members(set.References)
	case hdf5.Other:
		if set.Type.Compound != nil {
			n.Columns = s.datasets(set.Columns)
		}
		if n.Elements() > 1 {
			n.Kind, n.Err = arrays.Unread, fmt.Errorf("holds %s, and only real numbers are read: save it as a plain array", set.Type.Name)
		}
	default:
		n.Kind, n.Store = arrays.Numbers, func() (arrays.Store, error) { return s.store(set) }
	}
	return n
}

func (s source) store(set *hdf5.Dataset) (arrays.Store, error) {
	if set.Unread != nil {
		return nil, set.Unread
	}
	flat := arrays.Flat{Bytes: s.file, DType: frames.DType{Kind: numberKinds[set.Type.Class], Size: int(set.Type.Size), BigEndian: set.Type.BigEndian}}
	if set.Chunk != nil {
		return chunked{set, flat}, recording.CheckRatio(set.ChunkedSize(), s.size)
	}
	if offset, ok := set.Offset(); ok {
		flat.Offset = offset
		return flat, nil
	}
	b, err := set.Bytes()
	flat.Bytes = arrays.Memory(b)
	return flat, err
}
