package schemas

import "encoding/binary"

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

func (t flatTable) bytes(slot int) []byte {
	first, count := t.vector(slot)
	return t.buf[first:][:count]
}
