package hdf5

import "cmp"

// The arrays that index chunks by number. Long blocks of entries are split into pages, each with a checksum,
// and a bitmap says which pages have been written.

const (
	arrayName    = "index of chunks"
	checksumSize = 4
)

func (s *Dataset) inFixedArray(number int64) (storedChunk, error) {
	f := s.file
	d := f.again(arrayName, s.address, int64(8+f.lengthSize+f.offsetSize))
	d.expect("FAHD", 2)
	entrySize, pageBits, count, block := d.uint(1), d.uint(1), d.length(), d.address()
	if number >= count || pageBits > 32 || count > 1<<48 {
		d.fail()
	}
	if d.err != nil || block == undefined {
		return neverWritten, d.err
	}
	entries := block + int64(6+f.offsetSize)
	if count > 1<<pageBits {
		page, pages := number>>pageBits, (count-1)>>pageBits+1
		if written, err := f.bit(entries, page); !written {
			return neverWritten, err
		}
		entries += (pages+7)/8 + checksumSize + page*checksumSize
	}
	return s.entry(f.again(arrayName, entries+number*entrySize, entrySize))
}

// inExtensibleArray finds an entry in the index block, or in a data block. Those come in tiers ("super blocks"),
// of which each has twice the entries of the last. The index block points at the first tiers' data blocks itself.
func (s *Dataset) inExtensibleArray(number int64) (storedChunk, error) {
	f, pointer := s.file, int64(s.file.offsetSize)
	d := f.again(arrayName, s.address, int64(12+6*f.lengthSize)+pointer)
	d.expect("EAHD", 2)
	entrySize, numberBits, inIndex, fewestEntries, fewestBlocks, pageBits := d.uint(1), d.uint(1), d.uint(1), d.uint(1), d.uint(1), d.uint(1)
	d.skip(6 * f.lengthSize)
	index := d.address()
	if fewestEntries == 0 || fewestBlocks == 0 || pageBits > 32 {
		d.fail()
	}
	if d.err != nil || index == undefined {
		return neverWritten, d.err
	}
	if number < inIndex {
		return s.entry(f.again(arrayName, index+6+pointer+number*entrySize, entrySize))
	}
	number -= inIndex
	tier := log2(number/fewestEntries + 1)
	number -= (1<<tier - 1) * fewestEntries
	blocksIn := func(tier int) int64 { return 1 << (tier / 2) }
	perBlock := fewestEntries << ((tier + 1) / 2)
	block, within, pages := number/perBlock, number%perBlock, perBlock>>pageBits
	head, direct := 6+pointer+(numberBits+7)/8, 2*log2(fewestBlocks)

	pointers := index + 6 + pointer + inIndex*entrySize
	for before := range min(tier, direct) {
		pointers += blocksIn(before) * pointer
	}
	if tier >= direct {
		address, err := f.pointerAt(pointers + int64(tier-direct)*pointer)
		if address == undefined {
			return neverWritten, err
		}
		pointers = address + head
		if pages > 1 {
			if written, err := f.bit(pointers, block*pages+within>>pageBits); !written {
				return neverWritten, err
			}
			pointers += blocksIn(tier) * ((pages + 7) / 8)
		}
	}
	address, err := f.pointerAt(pointers + block*pointer)
	if address == undefined {
		return neverWritten, err
	}
	signed := f.again(arrayName, address, 4)
	signed.expect("EADB", 0)
	entries := address + head
	if pages > 1 {
		entries += checksumSize + within>>pageBits*checksumSize
	}
	c, err := s.entry(f.again(arrayName, entries+within*entrySize, entrySize))
	return c, cmp.Or(signed.err, err)
}

func (f *File) pointerAt(address int64) (int64, error) {
	d := f.again(arrayName, address, int64(f.offsetSize))
	if d.err != nil {
		return undefined, d.err
	}
	return d.address(), nil
}

// bit reads a bitmap, whose bytes start with their highest bit.
func (f *File) bit(bitmap, number int64) (bool, error) {
	d := f.again(arrayName, bitmap+number/8, 1)
	set := d.uint(1)&(0x80>>(number%8)) != 0
	return set, d.err
}
