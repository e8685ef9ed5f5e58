package schemas

import "encoding/binary"

// flatWriter appends flatbuffers. An offset must point forward, so a table comes first, and is linked to its children as they follow.
type flatWriter struct{ buf []byte }

// absent is the value of a field that a table leaves out.
const absent = -1

// align pads until what follows a prefix is aligned.
func (w *flatWriter) align(to, prefix int) {
	for (len(w.buf)+prefix)%to != 0 {
		w.buf = append(w.buf, 0)
	}
}

// link has the offset at a position point to what is written next.
func (w *flatWriter) link(from int) {
	binary.LittleEndian.PutUint32(w.buf[from:], uint32(len(w.buf)-from))
}

// table writes fields in cells of 4 or 8 bytes, which narrower ones fit too, and returns where the first cell is.
func (w *flatWriter) table(from, cell int, fields ...int) (cells int) {
	w.align(2, 0)
	vtable := len(w.buf)
	w.buf = binary.LittleEndian.AppendUint16(w.buf, uint16(4+2*len(fields)))
	w.buf = binary.LittleEndian.AppendUint16(w.buf, uint16(4+cell*len(fields)))
	for i, value := range fields {
		place := 4 + cell*i
		if value == absent {
			place = 0
		}
		w.buf = binary.LittleEndian.AppendUint16(w.buf, uint16(place))
	}
	w.align(cell, 4)
	w.link(from)
	w.buf = binary.LittleEndian.AppendUint32(w.buf, uint32(len(w.buf)-vtable))
	cells = len(w.buf)
	for i, value := range fields {
		w.buf = binary.LittleEndian.AppendUint64(w.buf, uint64(max(value, 0)))[:cells+cell*(i+1)]
	}
	return cells
}

func (w *flatWriter) length(from, alignment, n int) {
	w.align(alignment, 4)
	w.link(from)
	w.buf = binary.LittleEndian.AppendUint32(w.buf, uint32(n))
}

// tables writes a vector of offsets, and returns where the first is.
func (w *flatWriter) tables(from, n int) (first int) {
	w.length(from, 4, n)
	w.buf = append(w.buf, make([]byte, 4*n)...)
	return len(w.buf) - 4*n
}

// pairs writes a vector of structs of two integers.
func (w *flatWriter) pairs(from int, values [][2]int) {
	w.length(from, 8, len(values))
	for _, pair := range values {
		w.buf = binary.LittleEndian.AppendUint64(w.buf, uint64(pair[0]))
		w.buf = binary.LittleEndian.AppendUint64(w.buf, uint64(pair[1]))
	}
}

func (w *flatWriter) text(from int, value string) {
	w.length(from, 4, len(value))
	w.buf = append(append(w.buf, value...), 0)
}
