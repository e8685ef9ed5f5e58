package schemas

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v17/arrow/memory"
)

// Arrow's IPC reader allocates whatever a length field claims, and running out of memory cannot be
// recovered from. So every length is first compared with the message here, by walking the flatbuffers
// of Arrow's Message.fbs and Schema.fbs. Slot numbers are the order of the fields in those files.

const (
	continuationMarker = 0xFFFFFFFF
	headerSchema       = 1
	headerDictionary   = 2
	headerRecordBatch  = 3
	noDictionary       = -1
	maxSchemaItems     = 1024 // fields and metadata entries together
	maxSchemaText      = 1 << 18
	maxColumnValues    = 1 << 24 // some types take no bytes for a value
)

// guardStream checks the IPC stream that data begins with: a schema, dictionaries and record batches, and an end marker.
// It returns the messages and the stream's length. It panics where an offset points outside data.
func guardStream(data []byte) (found frames, length int, err error) {
	budget := &schemaBudget{items: maxSchemaItems, text: maxSchemaText}
	for at := 0; ; {
		switch {
		case len(found) > 0 && len(data) == at: // the format lets a stream end without its marker
			return found, at, nil
		case len(data)-at < 8 || binary.LittleEndian.Uint32(data[at:]) != continuationMarker:
			return nil, 0, errors.New("not an Arrow IPC stream, or cut short")
		case len(found) > 0 && binary.LittleEndian.Uint32(data[at+4:]) == 0:
			return found, at + 8, nil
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
		meta, err := budget.message(message, len(found) == 0, body)
		if err != nil {
			return nil, 0, err
		}
		at = end + int(body)
		found = append(found, frame{meta, data[end:at]})
	}
}

// message returns a message's flatbuffer as Arrow's reader can take it.
func (b *schemaBudget) message(message flatTable, first bool, body int64) ([]byte, error) {
	header := message.follow(message.slot(2))
	switch kind := message.integer(1, 1); {
	case first && kind == headerSchema:
		return b.schema(header)
	case !first && kind == headerRecordBatch:
		return message.buf, guardBatch(header, body, b.views[noDictionary])
	case !first && kind == headerDictionary:
		return message.buf, guardBatch(header.follow(header.slot(1)), body, b.views[header.integer(0, 8)])
	}
	return nil, errors.New("the stream must hold a schema and then record batches")
}

func guardBatch(batch flatTable, body, views int64) error {
	if batch.slot(3) != 0 {
		return errors.New("compressed record batches are not read")
	}
	if rows := batch.integer(0, 8); rows < 0 || rows > maxColumnValues {
		return fmt.Errorf("the batch claims %d rows in %d bytes", rows, body)
	}
	first, count := batch.vector(1)
	for i := range int(count) {
		if length := batch.at(first+16*i, 8); length < 0 || length > maxColumnValues {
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
	first, stated := batch.vector(4)
	if stated < views {
		return fmt.Errorf("the batch describes %d of its %d views", stated, views)
	}
	for i := range int(views) {
		if buffers := batch.at(first+8*i, 8); buffers < 0 || buffers > count {
			return fmt.Errorf("a column claims %d buffers of %d", buffers, count)
		}
	}
	return nil
}

// ration is an allocator that panics, which can be recovered from, once it has given out more than a message accounts for.
// The reader takes as many buffer lengths as the schema calls for, also from beyond the end of their list.
type ration struct {
	memory.Allocator
	left int
}

// newRation allows for a copy of each buffer, with up to 64 bytes of padding for the 16 that describe it.
func newRation(messageBytes int) *ration {
	return &ration{memory.DefaultAllocator, 5*messageBytes + 3*64*maxSchemaItems}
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
