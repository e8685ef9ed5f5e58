// Package hdf5 reads the part of HDF5 that h5py, PyNWB and MATLAB write, following the HDF Group's
// File Format Specification: groups, attributes, and datasets of numbers, text and object references.
//
// It never opens another file. Whatever it does not read is refused by name, and only when it is asked for.
// Errors read as the rest of a sentence that starts with the file's path. A File is not safe for concurrent use.
package hdf5

import (
	"errors"
	"fmt"
	"io"

	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	signature = "\x89HDF\r\n\x1a\n"
	undefined = -1 // an address that leads nowhere

	largestBlock = 64 << 20 // of anything but samples
	deepest      = 64       // levels of a tree, and links followed in a row
)

// ErrOtherFile reports data that lie outside the file.
var ErrOtherFile = errors.New("a link to another file, which is not followed: pass the file that holds the samples")

func damaged(what string) error {
	return fmt.Errorf("is damaged, in an HDF5 %s: copy it again", what)
}

func unsupported(feature string) error {
	return fmt.Errorf("uses %s, a feature of HDF5 that is not read: save it again with h5py's defaults, or with gzip", feature)
}

// File is an open HDF5 file.
type File struct {
	Root *Object

	source                 io.ReaderAt
	base, size             int64 // addresses count from base
	offsetSize, lengthSize int

	// Structures may point at each other many times over, so there is a limit on what listing them may read.
	allowance   int64
	objects     map[int64]*Object
	collections map[int64]map[int64][]byte
	recent      map[[2]int64][]byte // parts of chunk indexes, by address and size
	recentBytes int64
	unpacker    unpacker
}

// Find returns where the superblock lies: at 0, or after a user block, such as MATLAB's.
func Find(source io.ReaderAt) (int64, bool) {
	b := make([]byte, len(signature))
	for at := int64(0); at < 1<<30; at = max(512, 2*at) {
		if _, err := source.ReadAt(b, at); err != nil {
			break
		}
		if string(b) == signature {
			return at, true
		}
	}
	return 0, false
}

// Open reads the superblock, of any version, and the root group's header.
func Open(source io.ReaderAt, size int64) (*File, error) {
	base, ok := Find(source)
	if !ok {
		return nil, errors.New("is not HDF5, or is cut short at its start: check what wrote it")
	}
	f := &File{
		source: source, base: base, size: size - base, allowance: 16*size + 16<<20,
		objects: map[int64]*Object{}, collections: map[int64]map[int64][]byte{}, recent: map[[2]int64][]byte{},
	}
	const name, longest = "superblock", 128
	d := f.at(name, 0, min(longest, f.size))
	d.skip(len(signature))
	version := d.uint(1)
	if version > 3 {
		return nil, unsupported(fmt.Sprint("a superblock of version ", version))
	}
	if version < 2 {
		d.skip(4)
	}
	f.offsetSize, f.lengthSize = int(d.uint(1)), int(d.uint(1))
	if f.offsetSize < 2 || f.offsetSize > 8 || f.lengthSize < 2 || f.lengthSize > 8 {
		return nil, damaged(name)
	}
	d.skip([]int{9, 13, 1, 1}[version])
	statedBase := d.address()
	d.address() // free space, or the extension
	end := d.address()
	if version < 2 {
		if d.address() != undefined {
			return nil, unsupported("a driver that splits it into several files")
		}
		d.address() // the root's name
	}
	root := d.address()
	if d.err != nil || end-statedBase > f.size {
		return nil, fmt.Errorf("is cut short: it has %d bytes, and its HDF5 header says %d; copy it again", size, max(end-statedBase, longest)+base)
	}
	var err error
	f.Root, err = f.object(root)
	return f, err
}

// fill checks a range against the file before it takes any memory.
func (f *File) fill(reuse []byte, what string, address, size int64) ([]byte, error) {
	if address < 0 || size < 0 || address > f.size || size > f.size-address {
		return nil, damaged(what)
	}
	b := buffer.Resized(reuse, int(size))
	if _, err := f.source.ReadAt(b, f.base+address); err != nil && size > 0 {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	return b, nil
}

// at returns a decoder of a structure's bytes.
func (f *File) at(what string, address, size int64) *decoder {
	d := f.decode(what, nil)
	if size > largestBlock || size > f.allowance || size < 0 {
		d.fail()
		return d
	}
	f.allowance -= max(size, 16)
	d.rest, d.err = f.fill(nil, what, address, size)
	return d
}

// again is at for the parts of a chunk index, which are read time after time.
func (f *File) again(what string, address, size int64) *decoder {
	const kept = 1 << 20
	key := [2]int64{address, size}
	if b, ok := f.recent[key]; ok {
		return f.decode(what, b)
	}
	if f.recentBytes > kept {
		clear(f.recent)
		f.recentBytes = 0
	}
	allowance := f.allowance
	d := f.at(what, address, size)
	f.allowance = allowance
	if d.err == nil {
		f.recent[key] = d.rest
		f.recentBytes += size + 64
	}
	return d
}
