// Package arrays reads recordings from files of named arrays: HDF5, MATLAB and NPZ.
// Each format presents its contents as a tree of Nodes, so what finds the signal in it is written once.
package arrays

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Kind is what a node holds.
type Kind int

// An array of structures is a Record whose fields are Lists.
const (
	Other   Kind = iota // of no use for a recording
	Numbers             // real ones
	Text
	List   // of children in order, as in a cell array
	Record // of named children
	Unread // it might be the signal, but Err says why it cannot be read
)

// Node is an array or a group. Its contents are read when they are asked for.
type Node struct {
	Key   string // its name in its parent
	Kind  Kind
	Shape []int64 // as its writer's language shows it
	ID    any     // the same for every path to one object; nil if there is only one
	Alias bool    // it has its own place elsewhere in the tree
	Err   error

	Store      func() (Store, error)    // of Numbers
	Strings    func() ([]string, error) // of Text
	Children   func() ([]*Node, error)  // of a List or Record
	Attributes func() ([]*Node, error)  // may be nil
	Columns    func() ([]*Node, error)  // of a table; else nil
}

// Elements returns the product of the shape.
func (n *Node) Elements() int64 {
	count := int64(1)
	for _, length := range n.Shape {
		count *= length
	}
	return count
}

// IsVector reports whether a node holds numbers along one axis at most.
func (n *Node) IsVector() bool {
	return n != nil && n.Kind == Numbers && (len(n.Shape) == 0 || slices.Max(n.Shape) == n.Elements())
}

// Vector returns a track of one channel, for a node of which IsVector holds.
func (n *Node) Vector() (recording.Track, error) {
	store, err := n.Store()
	if err != nil {
		return nil, err
	}
	return store.Track(n.VectorLayout(), nil), nil
}

// VectorLayout returns the layout of a node of which IsVector holds.
func (n *Node) VectorLayout() Layout {
	return Layout{n.Shape, Absent, Absent, slices.Index(n.Shape, n.Elements())}
}

// Dimensions writes a shape for people.
func Dimensions(shape []int64) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", " × ")
}

// In words an error in a node as the rest of a sentence about the file.
func In(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("has %s, which %w", recording.Quote(name), err)
}

// Probe reads the small values that describe a recording. A nil node is an absent one, and gives nothing.
// The first error is kept, so that a calibration which cannot be read is never taken for an absent one.
type Probe struct{ Err error }

func (p *Probe) note(n *Node, err error) {
	if p.Err == nil {
		p.Err = In(n.Key, err)
		if n.Key == "" {
			p.Err = err
		}
	}
}

func (p *Probe) list(n *Node, read func() ([]*Node, error)) []*Node {
	if read == nil {
		return nil
	}
	nodes, err := read()
	p.note(n, err)
	return nodes
}

// Children returns the members of a List or Record.
func (p *Probe) Children(n *Node) []*Node {
	if n == nil {
		return nil
	}
	p.note(n, n.Err)
	return p.list(n, n.Children)
}

// Attributes returns the nodes that describe a node.
func (p *Probe) Attributes(n *Node) []*Node {
	if n == nil {
		return nil
	}
	return p.list(n, n.Attributes)
}

// Child follows keys down from a node.
func (p *Probe) Child(n *Node, keys ...string) *Node {
	for _, key := range keys {
		n = Find(p.Children(n), key)
	}
	return n
}

// Attribute returns one of a node's attributes.
func (p *Probe) Attribute(n *Node, key string) *Node { return Find(p.Attributes(n), key) }

// Find returns the node with a key, or nil.
func Find(nodes []*Node, key string) *Node {
	if at := slices.IndexFunc(nodes, func(n *Node) bool { return n.Key == key }); at >= 0 {
		return nodes[at]
	}
	return nil
}

const longestSetting = 1 << 22 // numbers

var errLongSetting = errors.New("is far too long for a setting")

// Floats returns a vector's values, or one value for each member of a List: NaN where that is no number.
func (p *Probe) Floats(n *Node) (values []float64) {
	switch {
	case n == nil:
	case n.Kind == List:
		for _, member := range p.Children(n) {
			values = append(values, p.Number(member, math.NaN()))
		}
	case !n.IsVector() || n.Elements() == 0:
		p.note(n, n.Err)
	case n.Elements() > longestSetting:
		p.note(n, errLongSetting)
	default:
		track, err := n.Vector()
		if err == nil {
			values = make([]float64, n.Elements())
			err = track.Read([]int{0}, 0, [][]float64{values})
		}
		p.note(n, err)
	}
	return values
}

// Rows returns the values of a small matrix.
func (p *Probe) Rows(n *Node) [][]float64 {
	if n == nil || n.Kind != Numbers || len(n.Shape) != 2 || n.Elements() == 0 {
		return nil
	}
	store, err := n.Store()
	if err != nil || n.Elements() > longestSetting {
		p.note(n, cmp.Or(err, errLongSetting))
		return nil
	}
	values := make([]float64, n.Elements())
	p.note(n, store.Track(Layout{n.Shape, 0, Absent, 1}, nil).Read([]int{0}, 0, [][]float64{values}))
	return slices.Collect(slices.Chunk(values, int(n.Shape[1])))
}

// Number returns a node's one value, or else a default.
func (p *Probe) Number(n *Node, otherwise float64) float64 {
	if n != nil && n.Kind != List && n.Elements() == 1 {
		if values := p.Floats(n); len(values) == 1 {
			return values[0]
		}
	}
	return otherwise
}

// Strings returns a node's texts, or one for each member of a List: empty where that is no text.
func (p *Probe) Strings(n *Node) (texts []string) {
	switch {
	case n == nil:
	case n.Kind == List:
		for _, member := range p.Children(n) {
			texts = append(texts, p.String(member))
		}
	case n.Kind == Text:
		var err error
		texts, err = n.Strings()
		p.note(n, err)
	}
	return texts
}

// String returns a node's first text, or an empty one.
func (p *Probe) String(n *Node) string {
	if n != nil && n.Kind == Text {
		if texts := p.Strings(n); len(texts) > 0 {
			return texts[0]
		}
	}
	return ""
}
