package hdf5

import "cmp"

// Types of header message.
const (
	messageDataspace     = 0x01
	messageLinkInfo      = 0x02
	messageDatatype      = 0x03
	messageFill          = 0x05
	messageLink          = 0x06
	messageExternalFiles = 0x07
	messageLayout        = 0x08
	messageFilters       = 0x0b
	messageAttribute     = 0x0c
	messageContinuation  = 0x10
	messageSymbolTable   = 0x11
	messageAttributeInfo = 0x15
)

// Object is a group, a dataset or a named type. Two paths to one object give the same pointer.
type Object struct {
	file     *File
	messages []message
	links    []Link // once they are read
}

type message struct {
	kind   int64
	shared bool // the body says where the message really is
	body   []byte
}

// IsDataset reports whether the object holds an array.
func (o *Object) IsDataset() bool { return o.has(messageLayout) }

func (o *Object) has(kind int64) bool { return o.message(kind, "") != nil }

// message returns a decoder of the first message of a kind, or nil.
func (o *Object) message(kind int64, what string) *decoder {
	for _, m := range o.messages {
		if m.kind == kind {
			return o.file.resolve(m, what)
		}
	}
	return nil
}

// resolve follows a shared message to the object that holds it, as for a named type.
func (f *File) resolve(m message, what string) *decoder {
	d := f.decode(what, m.body)
	if !m.shared {
		return d
	}
	const inOwnHeap = 1
	version, place := d.uint(1), d.uint(1)
	if version == 1 {
		d.skip(6 + f.lengthSize)
	}
	if version == 3 && place == inOwnHeap {
		return &decoder{file: f, err: unsupported("a table of shared header messages")}
	}
	holder, err := f.object(d.address())
	if err == nil {
		for _, held := range holder.messages {
			if held.kind == m.kind && !held.shared {
				return f.decode(what, held.body)
			}
		}
	}
	d.fail()
	return d
}

// object reads a header of version 1 or 2, with its continuations.
func (f *File) object(address int64) (*Object, error) {
	if o := f.objects[address]; o != nil {
		return o, nil
	}
	const what, longestPrefix = "object header", 34
	d := f.at(what, address, min(longestPrefix, f.size-address))
	prefix, old := len(d.rest), len(d.rest) > 0 && d.rest[0] == 1
	var flags, size int64
	if old {
		d.skip(8)
		size = d.uint(4)
		d.skip(4)
	} else {
		d.expect("OHDR", 1)
		flags = d.uint(1)
		d.bytes(flags>>5&1*16 + flags>>4&1*4) // times, and limits for attributes
		size = d.uint(1 << (flags & 3))
	}
	if d.err != nil {
		return nil, d.err
	}
	o, seen := &Object{file: f}, map[int64]bool{}
	for blocks := []*decoder{f.at(what, address+int64(prefix-len(d.rest)), size)}; len(blocks) > 0; blocks = blocks[1:] {
		d := blocks[0]
		for m, ok := nextMessage(d, old, flags); ok; m, ok = nextMessage(d, old, flags) {
			if m.kind != messageContinuation {
				o.messages = append(o.messages, m)
				continue
			}
			c := f.decode(what, m.body)
			at, length := c.address(), c.length()
			if c.err != nil || seen[at] {
				return nil, damaged(what)
			}
			seen[at] = true
			if old {
				blocks = append(blocks, f.at(what, at, length))
				continue
			}
			next := f.at(what, at, length-4) // without the checksum
			next.expect("OCHK", 0)
			blocks = append(blocks, next)
		}
		if d.err != nil {
			return nil, d.err
		}
	}
	f.objects[address] = o
	return o, nil
}

// nextMessage passes over the empty messages that fill a block.
func nextMessage(d *decoder, old bool, headerFlags int64) (message, bool) {
	kindSize, spare := 1, int(headerFlags>>2&1*2) // the order of creation
	if old {
		kindSize, spare = 2, 3
	}
	for len(d.rest) >= kindSize+3+spare {
		kind, size, flags := d.uint(kindSize), d.uint(2), d.uint(1)
		d.skip(spare)
		if body := d.bytes(size); kind != 0 {
			return message{kind, flags&2 != 0, body}, d.err == nil
		}
	}
	return message{}, false
}

// Attribute is a small array that describes an object.
type Attribute struct {
	Name string
	*Dataset
}

// Attributes returns those in the header and those in dense storage, but for the latter's outsized ones.
func (o *Object) Attributes() ([]Attribute, error) {
	var stored []message
	for _, m := range o.messages {
		if m.kind == messageAttribute {
			stored = append(stored, m)
		}
	}
	if d := o.message(messageAttributeInfo, "attribute index"); d != nil {
		d.skip(1)
		d.bytes(d.uint(1) & 1 * 2) // the highest order of creation
		const idSize = 8
		bodies, err := o.file.dense(d, 0, idSize)
		if err != nil {
			return nil, err
		}
		for _, body := range bodies {
			stored = append(stored, message{kind: messageAttribute, body: body})
		}
	}
	attributes := make([]Attribute, len(stored))
	for i, m := range stored {
		var err error
		if attributes[i], err = o.file.attribute(o.file.resolve(m, "attribute")); err != nil {
			return nil, err
		}
	}
	return attributes, nil
}

func (f *File) attribute(d *decoder) (Attribute, error) {
	version, flags := d.uint(1), d.uint(1)
	sizes := []int64{d.uint(2), d.uint(2), d.uint(2)}
	if version == 3 {
		d.skip(1) // the name's encoding
	}
	var parts [3][]byte // name, type and shape
	for i, size := range sizes {
		parts[i] = d.bytes(size)
		if version == 1 {
			d.bytes(padded(size) - size)
			flags = 0
		}
	}
	set := &Dataset{file: f, inline: d.rest, class: compact}
	err := set.describe(f.resolve(message{messageDatatype, flags&1 != 0, parts[1]}, "type"), f.resolve(message{messageDataspace, flags&2 != 0, parts[2]}, "shape"))
	return Attribute{untilZero(parts[0]), set}, cmp.Or(d.err, err)
}
