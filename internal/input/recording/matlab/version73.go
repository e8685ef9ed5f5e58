package matlab

import (
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const longestText = 1 << 22 // characters; more is no label

var (
	errObject      = errors.New("is a MATLAB object, such as a table, timetable or string: save its numbers as a plain array")
	errComplex     = errors.New("holds complex values, and only real ones are read: save real() of it")
	errCutVariable = errors.New("is cut short or damaged: a variable runs past its end; copy it again")
	errSparse      = errors.New("is a sparse array: save full() of it")
)

// fromHDF5 shows a node as MATLAB does. It stores axes in reverse, text as numbers, and each class in an attribute.
func fromHDF5(stored *arrays.Node) *arrays.Node {
	var p arrays.Probe
	class := p.String(p.Attribute(stored, "MATLAB_class"))
	n := &arrays.Node{Key: stored.Key, Kind: stored.Kind, ID: stored.ID, Err: stored.Err, Shape: slices.Clone(stored.Shape), Strings: stored.Strings}
	slices.Reverse(n.Shape)
	switch {
	case p.Err != nil:
		n.Kind, n.Err = arrays.Unread, p.Err
	case p.Attribute(stored, "MATLAB_empty") != nil || class == "logical" || class == "function_handle":
		n.Kind, n.Err = arrays.Other, nil
	case p.Attribute(stored, "MATLAB_sparse") != nil:
		n.Kind, n.Err = arrays.Unread, errSparse
	case p.Attribute(stored, "MATLAB_object_decode") != nil && stored.Kind != arrays.Record:
		n.Kind, n.Err = arrays.Unread, errObject
	case stored.Kind == arrays.Numbers && class == "char":
		n.Kind, n.Strings = arrays.Text, func() ([]string, error) { return characters(stored) }
	case stored.Kind == arrays.Numbers:
		n.Store = func() (arrays.Store, error) {
			store, err := stored.Store()
			return reversed{store, stored.Shape}, err
		}
	case stored.Children != nil:
		n.Children = sync.OnceValues(func() (nodes []*arrays.Node, err error) {
			children, err := stored.Children()
			for _, child := range children {
				if !strings.HasPrefix(child.Key, "#") { // #refs# holds what cells point at
					nodes = append(nodes, fromHDF5(child))
				}
			}
			return nodes, err
		})
	}
	return n
}

func characters(stored *arrays.Node) ([]string, error) {
	if len(stored.Shape) != 2 || stored.Elements() == 0 || stored.Elements() > longestText {
		return nil, nil
	}
	store, err := stored.Store()
	if err != nil {
		return nil, err
	}
	codes, units := make([]float64, stored.Elements()), make([]uint16, stored.Elements())
	err = store.Track(arrays.Layout{Shape: stored.Shape, Channels: arrays.Absent, Time: 1}, nil).Read([]int{0}, 0, [][]float64{codes})
	for i, code := range codes {
		units[i] = uint16(code)
	}
	return rowsOf(units, stored.Shape[1]), err
}

type reversed struct {
	store arrays.Store
	shape []int64 // as stored
}

func (r reversed) Track(l arrays.Layout, scales []frames.Scale) recording.Track {
	l.Shape = r.shape
	for _, axis := range []*int{&l.Epochs, &l.Channels, &l.Time} {
		if *axis != arrays.Absent {
			*axis = len(r.shape) - 1 - *axis
		}
	}
	return r.store.Track(l, scales)
}
