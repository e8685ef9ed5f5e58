package schemas

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
)

// Arrow's writer makes some hundred objects for a message, which for a live chunk costs more than all else that ingest does.
// So streams are written here, after Message.fbs and Schema.fbs. Their columns are all plain.

const metadataV5 = 4

var (
	endOfStream = []byte{0xFF, 0xFF, 0xFF, 0xFF, 0, 0, 0, 0}
	padding     [8]byte
)

// streamWriter gathers a record batch. It only refers to the rows' lists, so that they are copied once.
type streamWriter struct {
	head    flatWriter
	names   []string
	types   []plainType
	nodes   [][2]int // length and nulls
	buffers [][2]int // offset and length
	pieces  [][]byte
	size    int // of the body

	scratch []byte
	used    int
}

var streamWriters = sync.Pool{New: func() any { return new(streamWriter) }}

// appendStream returns dst, followed by rows as an Arrow IPC stream of one record batch.
func appendStream[R any](dst []byte, kind string, metadata map[string]string, columns []wireColumn[R], rows []R) []byte {
	metadata[wireFormatKey], metadata[wireKindKey] = WireFormat, kind
	w := streamWriters.Get().(*streamWriter)
	defer w.release()
	w.pieces = append(w.pieces, dst, nil) // the head's place
	for _, column := range columns {
		w.names = append(w.names, column.name)
		w.types = append(w.types, column.write(w, rows))
	}
	w.message(headerSchema, 0, func(from int) { w.schema(from, metadata) })
	w.message(headerRecordBatch, w.size, func(from int) {
		batch := w.head.table(from, 8, len(rows), 0, 0)
		w.head.pairs(batch+8, w.nodes)
		w.head.pairs(batch+16, w.buffers)
	})
	w.pieces[1] = w.head.buf
	w.pieces = append(w.pieces, endOfStream)
	return bytes.Join(w.pieces, nil)
}

func (w *streamWriter) release() {
	clear(w.pieces)
	*w = streamWriter{
		head: flatWriter{w.head.buf[:0]}, names: w.names[:0], types: w.types[:0],
		nodes: w.nodes[:0], buffers: w.buffers[:0], pieces: w.pieces[:0], scratch: w.scratch,
	}
	streamWriters.Put(w)
}

// borrow returns values of any content, which last until the stream is written.
func borrow[T wireNumber](w *streamWriter, count int) []T {
	n := count * int(plainTypeOf[T]().width)
	if w.used+n > len(w.scratch) {
		w.scratch, w.used = make([]byte, (2*len(w.scratch)+n+63)&^63), 0
	}
	taken := w.scratch[w.used : w.used+n : w.used+n]
	w.used += (n + 7) &^ 7
	return arrow.GetData[T](taken)
}

// array begins an array without nulls. Its buffers follow.
func (w *streamWriter) array(length int) {
	w.nodes = append(w.nodes, [2]int{length, 0})
	w.buffers = append(w.buffers, [2]int{w.size, 0})
}

// buffer adds a buffer that is made of some pieces.
func (w *streamWriter) buffer(pieces int, piece func(i int) []byte) {
	start := w.size
	for i := range pieces {
		if data := piece(i); len(data) > 0 {
			w.pieces = append(w.pieces, data)
			w.size += len(data)
		}
	}
	w.buffers = append(w.buffers, [2]int{start, w.size - start})
	w.pieces = append(w.pieces, padding[:-w.size&7])
	w.size += -w.size & 7
}

// offsets begins an array of texts or lists, and returns the sum of their lengths.
func (w *streamWriter) offsets(rows int, length func(i int) int) int {
	offsets := borrow[int32](w, rows+1)
	offsets[0] = 0
	for i := range rows {
		offsets[i+1] = offsets[i] + int32(length(i))
	}
	w.array(rows)
	w.buffer(1, func(int) []byte { return arrow.GetBytes(offsets) })
	return int(offsets[rows])
}

func (w *streamWriter) message(kind, body int, header func(from int)) {
	h := &w.head
	h.buf = binary.LittleEndian.AppendUint64(h.buf, continuationMarker)
	start := len(h.buf)
	h.buf = append(h.buf, padding[:4]...)
	header(h.table(start, 8, metadataV5, kind, 0, body) + 16)
	h.align(8, 0)
	binary.LittleEndian.PutUint32(h.buf[start-4:], uint32(len(h.buf)-start))
}

func (w *streamWriter) schema(from int, metadata map[string]string) {
	h := &w.head
	schema := h.table(from, 4, absent, 0, 0)
	fields := h.tables(schema+4, len(w.names))
	for i, name := range w.names {
		w.field(fields+4*i, name, 0, w.types[i])
	}
	entries := h.tables(schema+8, len(metadata))
	for i, key := range slices.Sorted(maps.Keys(metadata)) {
		entry := h.table(entries+4*i, 4, 0, 0)
		h.text(entry, key)
		h.text(entry+4, metadata[key])
	}
}

func (w *streamWriter) field(from int, name string, nullable int, t plainType) {
	h, kind := &w.head, int(t.kind)
	if t.list {
		kind = typeList
	}
	field := h.table(from, 4, 0, nullable, kind, 0, absent, 0)
	h.text(field, name)
	switch kind {
	case typeInt:
		h.table(field+12, 4, 8*int(t.width), 1) // signed
	case typeFloat:
		h.table(field+12, 4, int(t.width)/4) // 1 is single precision, and 2 double
	default:
		h.table(field+12, 4)
	}
	if t.list {
		w.field(h.tables(field+20, 1), "item", 1, plainType{kind: t.kind, width: t.width})
	} else {
		h.tables(field+20, 0)
	}
}
