package schemas

import (
	"errors"
	"slices"
)

// schemaBudget bounds the whole walk, since flatbuffer offsets can share a child or form a cycle.
type schemaBudget struct {
	items, text int64
	unknown     []int           // where the types are stated of numbers that Arrow v17 lacks
	views       map[int64]int64 // columns with a count of buffers, by the dictionary that holds their values
}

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

func (b *schemaBudget) fields(owner flatTable, slot int, dictionary int64) error {
	const typeDecimal, typeBinaryView, typeUtf8View = 7, 23, 24
	first, count := owner.vector(slot)
	if err := b.spend(count, 0); err != nil {
		return err
	}
	for i := range int(count) {
		field := owner.follow(first + 4*i)
		holder := dictionary
		if encoding := field.slot(4); encoding != 0 {
			holder = field.follow(encoding).integer(0, 8)
		}
		switch kind := field.integer(2, 1); {
		case kind == typeDecimal || kind == typeInt && field.follow(field.slot(3)).integer(0, 4) > 64:
			b.unknown = append(b.unknown, field.slot(2))
		case kind == typeBinaryView || kind == typeUtf8View:
			if b.views == nil {
				b.views = map[int64]int64{}
			}
			b.views[holder]++
		}
		_, name := field.vector(0)
		if err := b.spend(0, name); err != nil {
			return err
		}
		if err := b.metadata(field, 6); err != nil {
			return err
		}
		if err := b.fields(field, 5, holder); err != nil {
			return err
		}
	}
	return nil
}

func (b *schemaBudget) schema(schema flatTable) ([]byte, error) {
	const typeBool = 6
	if schema.integer(0, 2) != 0 {
		return nil, errors.New("big-endian streams are not read")
	}
	if err := b.metadata(schema, 2); err != nil {
		return nil, err
	}
	if err := b.fields(schema, 1, noDictionary); err != nil || len(b.unknown) == 0 {
		return schema.buf, err
	}
	// Booleans have the same buffers as any number, so as those the reader passes over such columns.
	readable := slices.Clone(schema.buf)
	for _, at := range b.unknown {
		readable[at] = typeBool
	}
	return readable, nil
}
