package schemas

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// Arrow's IPC reader allocates whatever a length field claims, and running out of memory cannot be
// recovered from. So every length is first compared with the message here, by walking the flatbuffers
// of Arrow's Message.fbs and Schema.fbs. Slot numbers are the order of the fields in those files.

const (
	continuationMarker = 0xFFFFFFFF
	headerSchema       = 1
	headerRecordBatch  = 3
	maxSchemaItems     = 256 // fields and metadata entries together
	maxSchemaText      = 1 << 16
)

// guardStream checks the IPC stream that data begins with: a schema, one record batch and an end marker.
// It returns the two messages and the stream's length. It panics where an offset points outside data.
func guardStream(data []byte) (found frames, length int, err error) {
	at := 0
	for _, want := range []int{headerSchema, headerRecordBatch} {
		if len(data)-at < 8 || binary.LittleEndian.Uint32(data[at:]) != continuationMarker {
			return nil, 0, errors.New("not an Arrow IPC stream, or cut short")
		}
		size := int64(binary.LittleEndian.Uint32(data[at+4:]))
		at += 8
		if size == 0 || size > int64(len(data)-at) {
			return nil, 0, fmt.Errorf("cut short: a frame of %d bytes where %d remain", size, len(data)-at)
		}
		end := at + int(size)
		message := flatTable{buf: data[at:end:end]}.follow(0)
		body := message.integer(3, 8)
		if body < 0 || body > int64(len(data)-end) {
			return nil, 0, fmt.Errorf("cut short: a body of %d bytes where %d remain", body, len(data)-end)
		}
		if message.integer(1, 1) != int64(want) {
			return nil, 0, errors.New("the stream must hold a schema and then one record batch, without dictionaries")
		}
		if err := guardHeader(want, message.follow(message.slot(2)), body); err != nil {
			return nil, 0, err
		}
		found = append(found, ipc.NewMessage(memory.NewBufferBytes(message.buf), memory.NewBufferBytes(data[end:end+int(body)])))
		at = end + int(body)
	}
	if len(data) == at {
		return found, at, nil // the format lets a stream end without its marker
	}
	if len(data)-at < 8 || binary.LittleEndian.Uint64(data[at:]) != continuationMarker {
		return nil, 0, errors.New("cut short, or more than one record batch")
	}
	return found, at + 8, nil
}

func guardHeader(kind int, header flatTable, body int64) error {
	if kind == headerRecordBatch {
		return guardBatch(header, body)
	}
	if header.integer(0, 2) != 0 {
		return errors.New("big-endian streams are not read")
	}
	budget := schemaBudget{items: maxSchemaItems, text: maxSchemaText}
	if err := budget.metadata(header, 2); err != nil {
		return err
	}
	return budget.fields(header, 1)
}

// schemaBudget bounds the whole walk, since flatbuffer offsets can share a child or form a cycle.
type schemaBudget struct{ items, text int64 }

var errSchemaTooLarge = errors.New("the schema claims more fields or text than any message has")

func (b *schemaBudget) spend(items, text int64) error {
	b.items -= items
	b.text -= text
	if b.items < 0 || b.text < 0 {
		return errSchemaTooLarge
	}
	return nil
}

func (b *schemaBudget) metadata(owner flatTable, slot int) error {
	first, count := owner.vector(slot)
	if err := b.spend(count, 0); err != nil {
		return err
	}
	for i := range int(count) {
		pair := owner.follow(first + 4*i)
		_, key := pair.vector(0)
		_, value := pair.vector(1)
		if err := b.spend(0, key+value); err != nil {
			return err
		}
	}
	return nil
}

func (b *schemaBudget) fields(owner flatTable, slot int) error {
	const typeInt, typeFloat, typeUtf8, typeList = 2, 3, 5, 12
	first, count := owner.vector(slot)
	if err := b.spend(count, 0); err != nil {
		return err
	}
	for i := range int(count) {
		field := owner.follow(first + 4*i)
		kind := field.integer(2, 1)
		if kind != typeInt && kind != typeFloat && kind != typeUtf8 && kind != typeList || field.slot(4) != 0 {
			return errors.New("columns must be integers, floats, strings or lists of them, not large or dictionary types")
		}
		_, name := field.vector(0)
		if err := b.spend(0, name); err != nil {
			return err
		}
		if err := b.metadata(field, 6); err != nil {
			return err
		}
		if err := b.fields(field, 5); err != nil {
			return err
		}
	}
	return nil
}

func guardBatch(batch flatTable, body int64) error {
	if batch.slot(3) != 0 {
		return errors.New("compressed record batches are not read")
	}
	if rows := batch.integer(0, 8); rows < 0 || rows > body {
		return fmt.Errorf("the batch claims %d rows in %d bytes", rows, body)
	}
	first, count := batch.vector(1)
	for i := range int(count) {
		if length := batch.at(first+16*i, 8); length < 0 || length > body {
			return fmt.Errorf("a column claims %d values in %d bytes", length, body)
		}
	}
	first, count = batch.vector(2)
	left := body
	for i := range int(count) {
		offset, length := batch.at(first+16*i, 8), batch.at(first+16*i+8, 8)
		if offset < 0 || length < 0 || length > left || offset > body-length {
			return errors.New("a buffer lies outside the batch")
		}
		left -= length
	}
	return nil
}

// ration is an allocator that panics, which can be recovered from, once it has given out more than a message accounts for.
// The reader takes as many buffer lengths as the schema calls for, also from beyond the end of their list.
type ration struct {
	memory.Allocator
	left int
}

// newRation allows for a copy of each buffer, with padding.
func newRation(messageBytes int) *ration {
	return &ration{memory.DefaultAllocator, messageBytes + 3*64*maxSchemaItems}
}

func (r *ration) spend(size int) {
	if size < 0 || size > r.left {
		panic("its buffers claim more bytes than it holds")
	}
	r.left -= size
}

func (r *ration) Allocate(size int) []byte {
	r.spend(size)
	return r.Allocator.Allocate(size)
}

func (r *ration) Reallocate(size int, old []byte) []byte {
	r.spend(size)
	return r.Allocator.Reallocate(size, old)
}

// flatTable is a table at pos in a flatbuffer.
type flatTable struct {
	buf []byte
	pos int
}

// at reads a little-endian integer, which is signed only if it has eight bytes.
func (t flatTable) at(pos, size int) int64 {
	var word [8]byte
	copy(word[:], t.buf[pos:pos+size])
	return int64(binary.LittleEndian.Uint64(word[:]))
}

func (t flatTable) follow(pos int) flatTable {
	return flatTable{t.buf, pos + int(t.at(pos, 4))}
}

// slot returns where a field is, or 0 if it is absent.
func (t flatTable) slot(n int) int {
	vtable := t.pos - int(int32(t.at(t.pos, 4)))
	entry := 4 + 2*n
	if int64(entry) >= t.at(vtable, 2) || t.at(vtable+entry, 2) == 0 {
		return 0
	}
	return t.pos + int(t.at(vtable+entry, 2))
}

func (t flatTable) integer(slot, size int) int64 {
	if pos := t.slot(slot); pos != 0 {
		return t.at(pos, size)
	}
	return 0
}

func (t flatTable) vector(slot int) (first int, count int64) {
	pos := t.slot(slot)
	if pos == 0 {
		return 0, 0
	}
	start := t.follow(pos).pos
	return start + 4, t.at(start, 4)
}
