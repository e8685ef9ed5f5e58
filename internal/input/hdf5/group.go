package hdf5

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Types of link.
const (
	hardLink = 0
	softLink = 1
)

// Link is a member of a group.
type Link struct {
	Name string

	parent  *Object
	kind    int64
	address int64
	path    string // of a soft link
}

// IsSoft reports whether the link is another name for an object that has its place elsewhere in the file.
func (l Link) IsSoft() bool { return l.kind == softLink }

// Open returns the object that a link leads to.
func (l Link) Open() (*Object, error) {
	steps := deepest
	return l.follow(&steps)
}

func (l Link) follow(steps *int) (*Object, error) {
	switch {
	case l.kind == hardLink:
		return l.parent.file.object(l.address)
	case l.kind != softLink:
		return nil, fmt.Errorf("is %w", ErrOtherFile)
	case *steps == 0:
		return nil, errors.New("is a link in a circle of links")
	}
	*steps--
	o := l.parent
	if strings.HasPrefix(l.path, "/") {
		o = o.file.Root
	}
	for name := range strings.SplitSeq(l.path, "/") {
		if name == "" || name == "." {
			continue
		}
		links, err := o.Links()
		if err != nil {
			return nil, err
		}
		at, ok := slices.BinarySearchFunc(links, name, func(l Link, name string) int { return cmp.Compare(l.Name, name) })
		if !ok {
			return nil, fmt.Errorf("is a link to %.80q, which does not exist", l.path)
		}
		if o, err = links[at].follow(steps); err != nil {
			return nil, err
		}
	}
	return o, nil
}

// Links returns a group's members, in the order of their names.
func (o *Object) Links() ([]Link, error) {
	if o.links != nil {
		return o.links, nil
	}
	links := []Link{}
	if d := o.message(messageSymbolTable, "group"); d != nil {
		tree, names := d.address(), o.file.localHeap(d.address())
		if err := cmp.Or(d.err, names.err, o.symbols(tree, deepest, names.rest, &links)); err != nil {
			return nil, err
		}
	}
	var bodies [][]byte
	if d := o.message(messageLinkInfo, "group"); d != nil {
		d.skip(1)
		d.bytes(d.uint(1) & 1 * 8) // the highest order of creation
		const hashSize, idSize = 4, 7
		var err error
		if bodies, err = o.file.dense(d, hashSize, idSize); err != nil {
			return nil, err
		}
	}
	for _, m := range o.messages {
		if m.kind == messageLink {
			bodies = append(bodies, m.body)
		}
	}
	for _, body := range bodies {
		l, err := o.link(o.file.decode("link", body))
		if err != nil {
			return nil, err
		}
		links = append(links, l)
	}
	slices.SortFunc(links, func(a, b Link) int { return cmp.Compare(a.Name, b.Name) })
	o.links = links
	return links, nil
}

func (o *Object) link(d *decoder) (Link, error) {
	l := Link{parent: o}
	d.skip(1)
	flags := d.uint(1)
	if flags&8 != 0 {
		l.kind = d.uint(1)
	}
	d.bytes(flags>>2&1*8 + flags>>4&1) // the order of creation, and the encoding
	l.Name = string(d.bytes(d.uint(1 << (flags & 3))))
	switch l.kind {
	case hardLink:
		l.address = d.address()
	case softLink:
		l.path = string(d.bytes(d.uint(2)))
	}
	return l, d.err
}

func (f *File) localHeap(address int64) *decoder {
	const what = "heap of names"
	d := f.at(what, address, int64(8+2*f.lengthSize+f.offsetSize))
	d.expect("HEAP", 4)
	size, _, data := d.length(), d.length(), d.address()
	if d.err != nil {
		return d
	}
	return f.at(what, data, size)
}

// symbols walks the version 1 B-tree of an old-style group. Levels fall from a node to its children.
func (o *Object) symbols(address, above int64, names []byte, links *[]Link) error {
	f := o.file
	level, count, d := f.treeNode(f.at, address, int64(f.lengthSize))
	if level >= above {
		d.fail()
	}
	for ; count > 0 && d.err == nil; count-- {
		d.length() // the key
		if child := d.address(); level > 0 {
			d.err = o.symbols(child, level, names, links)
		} else {
			d.err = o.symbolNode(child, names, links)
		}
	}
	return d.err
}

func (o *Object) symbolNode(address int64, names []byte, links *[]Link) error {
	const what, head, cachesLink, longestName = "group", 8, 2, 4096
	f := o.file
	d := f.at(what, address, head)
	d.expect("SNOD", 2)
	count := d.uint(2)
	if d.err != nil {
		return d.err
	}
	d = f.at(what, address+head, count*int64(f.lengthSize+f.offsetSize+24))
	name := func(offset int64) string {
		if offset > int64(len(names)) {
			d.fail()
			return ""
		}
		text := untilZero(names[offset:min(offset+longestName, int64(len(names)))])
		f.allowance -= int64(len(text))
		return text
	}
	for ; count > 0 && d.err == nil; count-- {
		l := Link{parent: o, Name: name(d.length()), address: d.address()}
		cached := d.uint(4)
		d.skip(4)
		if target := d.uint(4); cached == cachesLink {
			l.kind, l.path = softLink, name(target)
		}
		d.skip(12)
		*links = append(*links, l)
	}
	return d.err
}
