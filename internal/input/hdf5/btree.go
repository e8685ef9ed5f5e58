package hdf5

import "sort"

// loader is File.at or File.again.
type loader func(what string, address, size int64) *decoder

// treeNode reads a node of a version 1 B-tree: count pairs of a key and a child's address.
func (f *File) treeNode(load loader, address, keySize int64) (level, count int64, entries *decoder) {
	const what = "B-tree"
	head := int64(8 + 2*f.offsetSize)
	d := load(what, address, head)
	d.expect("TREE", 1)
	level, count = d.uint(1), d.uint(2)
	if d.err != nil {
		return 0, 0, d
	}
	return level, count, load(what, address+head, count*(keySize+int64(f.offsetSize)))
}

// tree is a version 2 B-tree.
type tree struct {
	file       *File
	load       loader
	recordSize int64
	root       branch
	countSize  int   // of a child's number of records
	totalSizes []int // by the child's depth, of its number of records with all below it
}

type branch struct{ address, records, depth int64 }

func (f *File) tree(load loader, address int64) (*tree, error) {
	const overhead = 10 // of a node: signature, version, type and checksum
	d := load("B-tree", address, int64(18+f.offsetSize))
	d.expect("BTHD", 2)
	nodeSize := d.uint(4)
	t := &tree{file: f, load: load, recordSize: d.uint(2), totalSizes: []int{0}}
	t.root.depth = d.uint(2)
	d.skip(2)
	t.root.address, t.root.records = d.address(), d.uint(2)
	if d.err != nil || t.recordSize == 0 || t.root.depth > deepest || nodeSize < overhead+t.recordSize {
		d.fail()
		return nil, d.err
	}
	// The fields' sizes follow from how many records fit at each depth.
	total := (nodeSize - overhead) / t.recordSize
	t.countSize = bytesFor(total)
	for depth := range t.root.depth {
		pointer := t.pointerSize(depth)
		most := (nodeSize - overhead - pointer) / (t.recordSize + pointer)
		total = (most+1)*total + most
		t.totalSizes = append(t.totalSizes, bytesFor(total))
	}
	return t, nil
}

func (t *tree) pointerSize(childDepth int64) int64 {
	return int64(t.file.offsetSize + t.countSize + t.totalSizes[childDepth])
}

// node returns a node's records. Child i holds what comes before record i; a leaf has none.
func (t *tree) node(b branch) (records [][]byte, children []branch, err error) {
	if b.address == undefined {
		return nil, nil, nil
	}
	signature, size := "BTLF", 6+b.records*t.recordSize
	if b.depth > 0 {
		signature, size = "BTIN", size+(b.records+1)*t.pointerSize(b.depth-1)
	}
	d := t.load("B-tree", b.address, size)
	d.expect(signature, 2)
	for i := int64(0); i < b.records && d.err == nil; i++ {
		records = append(records, d.bytes(t.recordSize))
	}
	for i := int64(0); i <= b.records && b.depth > 0 && d.err == nil; i++ {
		children = append(children, branch{d.address(), d.uint(t.countSize), b.depth - 1})
		d.skip(t.totalSizes[b.depth-1])
	}
	return records, children, d.err
}

// all appends every record under a branch, in no particular order.
func (t *tree) all(b branch, found [][]byte) ([][]byte, error) {
	records, children, err := t.node(b)
	found = append(found, records...)
	for i := 0; i < len(children) && err == nil; i++ {
		found, err = t.all(children[i], found)
	}
	return found, err
}

// find returns the record for which compare is 0, or nil. Compare is positive for records before it.
func (t *tree) find(compare func(record []byte) int) ([]byte, error) {
	for b := t.root; ; {
		records, children, err := t.node(b)
		if err != nil {
			return nil, err
		}
		at, found := sort.Find(len(records), func(i int) int { return compare(records[i]) })
		if found {
			return records[at], nil
		}
		if children == nil {
			return nil, nil
		}
		b = children[at]
	}
}
