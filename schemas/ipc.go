package schemas

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"
)

const (
	wireFormatKey = "acscflow.format"
	wireKindKey   = "acscflow.kind"
)

// appendStream appends rows to dst as an Arrow IPC stream of one record batch.
func appendStream[R any](dst []byte, kind string, metadata map[string]string, columns []wireColumn[R], rows []R) ([]byte, error) {
	metadata[wireFormatKey], metadata[wireKindKey] = WireFormat, kind
	s := scratches.Get().(*scratch)
	defer s.release()
	record, size := buildRecord(arrow.MetadataFrom(metadata), columns, rows, s)
	defer record.Release()

	out := bytes.NewBuffer(dst)
	out.Grow(size + 8192)
	writer := ipc.NewWriter(out, ipc.WithSchema(record.Schema()))
	if err := errors.Join(writer.Write(record), writer.Close()); err != nil {
		return nil, fmt.Errorf("encode %s: %w", kind, err)
	}
	return out.Bytes(), nil
}

// scratch holds a record's lists until they are written out.
type scratch struct {
	block []byte
	used  int
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// take returns aligned bytes of any content.
func (s *scratch) take(n int) []byte {
	if s.used+n > len(s.block) {
		s.block, s.used = make([]byte, (2*len(s.block)+n+63)&^63), 0
	}
	taken := s.block[s.used : s.used+n : s.used+n]
	s.used += (n + 7) &^ 7
	return taken
}

func (s *scratch) release() {
	s.used = 0
	scratches.Put(s)
}

// frames gives Arrow's reader the messages of a stream where they lie, which spares a copy of each body.
type frames []*ipc.Message

func (f *frames) Message() (*ipc.Message, error) {
	if len(*f) == 0 {
		return nil, io.EOF
	}
	next := (*f)[0]
	*f = (*f)[1:]
	return next, nil
}

func (*frames) Retain()  {}
func (*frames) Release() {}

// readStream decodes the stream that data begins with, and returns what follows it.
func readStream[R any](data []byte, kind string, columns []wireColumn[R]) (meta *metadataReader, rows []R, rest []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("malformed Arrow data: %v", cause)
		}
	}()
	frames, size, err := guardStream(data)
	if err != nil {
		return nil, nil, nil, err
	}
	reader, err := ipc.NewReaderFromMessageReader(&frames, ipc.WithAllocator(newRation(size)))
	if err != nil {
		return nil, nil, nil, err
	}
	meta = &metadataReader{values: reader.Schema().Metadata().ToMap()}
	if format := meta.values[wireFormatKey]; format != WireFormat {
		return nil, nil, nil, fmt.Errorf("%s is %.20q, but this release reads version %s", wireFormatKey, format, WireFormat)
	}
	if got := meta.values[wireKindKey]; got != kind {
		return nil, nil, nil, fmt.Errorf("%s is %.20q where %q belongs", wireKindKey, got, kind)
	}
	// The rows point into the record's buffers, so those are left to the garbage collector.
	for batches := 0; ; batches++ {
		record, err := reader.Read()
		switch {
		case errors.Is(err, io.EOF) && batches == 0:
			return nil, nil, nil, errors.New("cut short: the stream has no record batch")
		case errors.Is(err, io.EOF):
			return meta, rows, data[size:], nil
		case err != nil:
			return nil, nil, nil, err
		}
		if rows, err = appendRecord(rows, record, columns); err != nil {
			return nil, nil, nil, err
		}
	}
}
