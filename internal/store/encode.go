package store

import (
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/compress"
	"github.com/apache/arrow/go/v17/parquet/pqarrow"
)

// rowGroupBytes bounds, roughly, what a writer or reader holds of a file at once.
const rowGroupBytes = 4 << 20

// encode writes rows as one Parquet file.
func (t table[R]) encode(dst io.Writer, rows []R) error {
	out := &errorKeeper{dst: dst}
	writer, err := pqarrow.NewFileWriter(t.schema, out, t.properties(), pqarrow.DefaultWriterProps())
	if err != nil {
		return err
	}
	builder := array.NewRecordBuilder(memory.DefaultAllocator, t.schema)
	defer builder.Release()
	var row R
	cells, size := t.cells(&row), 0
	for i := 0; i < len(rows) && out.err == nil; i++ {
		row = rows[i]
		for column, cell := range cells {
			size += appendCell(builder.Field(column), cell)
		}
		if size < rowGroupBytes && i < len(rows)-1 {
			continue
		}
		group := builder.NewRecord()
		err := writer.Write(group)
		group.Release()
		if err != nil {
			return err
		}
		size = 0
	}
	if err := writer.Close(); err != nil {
		return err
	}
	return out.err
}

// properties picks Snappy because Arrow builds a 6 MiB zstd encoder for every page.
func (t table[R]) properties() *parquet.WriterProperties {
	options := []parquet.WriterProperty{
		parquet.WithCompression(compress.Codecs.Snappy),
		parquet.WithDictionaryDefault(false),
		parquet.WithDataPageSize(256 << 10),
	}
	for _, repetitive := range []string{"recording", "channel", "model", "atom", "dictionary_version", "settings"} {
		options = append(options, parquet.WithDictionaryFor(repetitive, true))
	}
	return parquet.NewWriterProperties(options...)
}

// appendCell adds the value that cell points to, and returns about how many bytes it takes.
func appendCell(column array.Builder, cell any) int {
	switch value := cell.(type) {
	case *string:
		text := *value
		if !utf8.ValidString(text) { // other readers would refuse the whole file
			text = strings.ToValidUTF8(text, "\uFFFD")
		}
		column.(*array.StringBuilder).Append(text)
		return 4 + len(text)
	case *int32:
		column.(*array.Int32Builder).Append(*value)
	case *int64:
		column.(*array.Int64Builder).Append(*value)
	case *float64:
		column.(*array.Float64Builder).Append(*value)
	case **time.Time:
		if *value == nil {
			column.AppendNull()
		} else {
			column.(*array.TimestampBuilder).Append(arrow.Timestamp((*value).UnixMicro()))
		}
	case *[]float32:
		list := column.(*array.ListBuilder)
		list.Append(true)
		list.ValueBuilder().(*array.Float32Builder).AppendValues(*value, nil)
		return 8 * len(*value)
	case *[]float64:
		list := column.(*array.ListBuilder)
		list.Append(true)
		list.ValueBuilder().(*array.Float64Builder).AppendValues(*value, nil)
		return 12 * len(*value)
	default:
		panic(fmt.Sprintf("store: no column type for %T", cell))
	}
	return 8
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
