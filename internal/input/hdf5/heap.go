package hdf5

import "cmp"

// fractalHeap holds the links or attributes of an object that has many. Its blocks lie in rows that double in size.
type fractalHeap struct {
	file                   *File
	width, first, largest  int64 // blocks in a row; bytes in the first row's blocks, and in the largest that holds objects
	root, rows             int64
	offsetSize, lengthSize int
}

// dense returns the messages in dense storage. d gives the heap and its index, whose records have an ID at idAt.
func (f *File) dense(d *decoder, idAt, idSize int64) (messages [][]byte, err error) {
	heapAddress, indexAddress := d.address(), d.address()
	if d.err != nil || heapAddress == undefined {
		return nil, d.err
	}
	heap, err := f.fractalHeap(heapAddress)
	if err != nil {
		return nil, err
	}
	index, err := f.tree(f.at, indexAddress)
	if err != nil {
		return nil, err
	}
	records, err := index.all(index.root, nil)
	if err != nil || index.recordSize < idAt+idSize {
		return nil, cmp.Or(err, damaged("B-tree"))
	}
	for _, record := range records {
		id := f.decode("heap", record[idAt:idAt+idSize])
		if managed := id.uint(1)>>4 == 0; !managed { // larger than any block, as no name or calibration is
			continue
		}
		body := heap.object(id.uint(heap.offsetSize), id.uint(heap.lengthSize))
		if err := cmp.Or(id.err, body.err); err != nil {
			return nil, err
		}
		messages = append(messages, body.rest)
	}
	return messages, nil
}

func (f *File) fractalHeap(address int64) (*fractalHeap, error) {
	d := f.at("heap", address, int64(22+12*f.lengthSize+3*f.offsetSize))
	d.expect("FRHP", 3)
	if d.uint(2) != 0 {
		return nil, unsupported("a compressed group")
	}
	d.skip(1)
	largestObject := d.uint(4)
	d.skip(10*f.lengthSize + 2*f.offsetSize) // statistics, and what writing needs
	h := &fractalHeap{file: f, width: d.uint(2), first: d.length(), largest: d.length(), offsetSize: int(d.uint(2)+7) / 8}
	d.skip(2)
	h.root, h.rows = d.address(), d.uint(2)
	h.lengthSize = min((log2(h.largest)+7)/8, bytesFor(largestObject))
	if h.width == 0 || h.first == 0 || h.first > h.largest || h.largest > 1<<31 || h.offsetSize > 6 {
		d.fail()
	}
	return h, d.err
}

// object descends from the root to the block that holds an offset of the heap.
func (h *fractalHeap) object(offset, length int64) *decoder {
	f, address := h.file, h.root
	for indirect := h.rows > 0; indirect; {
		entry, size := int64(0), h.first
		for row := 0; offset >= size*h.width; row++ {
			offset, entry = offset-size*h.width, entry+h.width
			if row > 0 {
				size *= 2
			}
		}
		entry += offset / size
		d := f.at("heap", address+int64(5+f.offsetSize+h.offsetSize)+entry*int64(f.offsetSize), int64(f.offsetSize))
		address, offset, indirect = d.address(), offset%size, size > h.largest
		if d.err != nil || address == undefined {
			d.fail()
			return d
		}
	}
	return f.at("heap", address+offset, length)
}

// globalObject returns a string of variable length, from the collection at an address.
func (f *File) globalObject(address, index int64) ([]byte, error) {
	const what = "heap of strings"
	objects := f.collections[address]
	if objects == nil {
		head := padded(int64(8 + f.lengthSize))
		d := f.at(what, address, head)
		d.expect("GCOL", 4)
		size := d.length()
		if d.err != nil {
			return nil, d.err
		}
		objects, d = map[int64][]byte{}, f.at(what, address+head, size-head)
		for int64(len(d.rest)) >= head {
			entry := f.decode(what, d.bytes(head))
			number := entry.uint(2)
			if number == 0 { // the free space
				break
			}
			entry.skip(6)
			length := entry.length()
			objects[number] = d.bytes(length)
			d.bytes(min(padded(length)-length, int64(len(d.rest))))
		}
		if d.err != nil {
			return nil, d.err
		}
		f.collections[address] = objects
	}
	b, ok := objects[index]
	if !ok {
		return nil, damaged(what)
	}
	return b, nil
}
