package store

import (
	"io"
	"iter"
	"slices"

	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/compress"
	"github.com/apache/arrow/go/v17/parquet/file"
	"github.com/apache/arrow/go/v17/parquet/metadata"
	"github.com/apache/arrow/go/v17/parquet/pqarrow"
)

// rowGroupBytes bounds, roughly, what a writer or reader holds of a file at once.
const rowGroupBytes = 4 << 20

// repetitive are the columns with few distinct values.
var repetitive = []string{"recording", "channel", "model", "atom", "dictionary_version", "settings", "group"}

func (t table[R]) encode(dst io.Writer, rows []R) error {
	return t.encodeEach(dst, len(rows), slices.Values(rows))
}

// encodeEach writes a number of rows as one Parquet file. It feeds the column writers itself: by way of Arrow arrays takes twice as long.
func (t table[R]) encodeEach(dst io.Writer, count int, rows iter.Seq[R]) error {
	properties := t.properties()
	schema, err := pqarrow.ToParquet(t.schema, properties, pqarrow.DefaultWriterProps())
	if err != nil {
		return err
	}
	stated := metadata.NewKeyValueMetadata()
	for i, key := range t.schema.Metadata().Keys() {
		if err := stated.Append(key, t.schema.Metadata().Values()[i]); err != nil {
			return err
		}
	}
	out := &errorKeeper{dst: dst}
	writer := file.NewParquetWriter(out, schema.Root(), file.WithWriterProps(properties), file.WithWriteMetadata(stated))
	var row R
	var columns []column
	for i, cell := range t.cells(&row) {
		columns = append(columns, newColumn(cell, slices.Contains(repetitive, t.schema.Field(i).Name), min(count, rowGroupBytes/64)))
	}
	size := 0
	for row = range rows {
		if out.err != nil {
			break
		}
		count--
		for _, c := range columns {
			size += c.take()
		}
		if size >= rowGroupBytes || count == 0 {
			if err := writeGroup(writer.AppendRowGroup(), columns); err != nil {
				return err
			}
			size = 0
		}
	}
	if err := writer.Close(); err != nil {
		return err
	}
	return out.err
}

func writeGroup(group file.SerialRowGroupWriter, columns []column) error {
	for _, c := range columns {
		chunk, err := group.NextColumn()
		if err != nil {
			return err
		}
		if err := c.flush(chunk); err != nil {
			return err
		}
	}
	return group.Close()
}

// properties picks Snappy because Arrow builds a 6 MiB zstd encoder for every page.
func (t table[R]) properties() *parquet.WriterProperties {
	options := []parquet.WriterProperty{
		parquet.WithCompression(compress.Codecs.Snappy),
		parquet.WithDictionaryDefault(false),
		parquet.WithDataPageSize(256 << 10),
	}
	for _, name := range repetitive {
		options = append(options, parquet.WithDictionaryFor(name, true))
	}
	return parquet.NewWriterProperties(options...)
}

// errorKeeper remembers the first failed write and reports none to Arrow, which hides some and panics on others.
type errorKeeper struct {
	dst io.Writer
	err error
}

func (k *errorKeeper) Write(p []byte) (int, error) {
	if k.err == nil {
		_, k.err = k.dst.Write(p)
	}
	return len(p), nil
}
