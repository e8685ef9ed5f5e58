package schemas

import (
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

const (
	wireFormatKey = "acscflow.format"
	wireKindKey   = "acscflow.kind"
)

// frame is one message of a stream, where it lies.
type frame struct{ meta, body []byte }

func (f frame) message() flatTable { return flatTable{buf: f.meta}.follow(0) }

func (f frame) header() flatTable { return f.message().follow(f.message().slot(2)) }

// frames gives Arrow's reader the messages of a stream, and spares it a copy of each body.
type frames []frame

func (f *frames) Message() (*ipc.Message, error) {
	if len(*f) == 0 {
		return nil, io.EOF
	}
	next := (*f)[0]
	*f = (*f)[1:]
	return ipc.NewMessage(memory.NewBufferBytes(next.meta), memory.NewBufferBytes(next.body)), nil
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
	metadata, rows, plain := readPlain(frames, columns)
	if plain {
		err = checkKind(metadata, kind)
	} else {
		metadata, rows, err = readAny(frames, size, kind, columns)
	}
	if err != nil {
		return nil, nil, nil, err
	}
	return &metadataReader{values: metadata}, rows, data[size:], nil
}

func checkKind(metadata map[string]string, kind string) error {
	if format := metadata[wireFormatKey]; format != WireFormat {
		return fmt.Errorf("%s is %.20q, but this release reads version %s", wireFormatKey, format, WireFormat)
	}
	if got := metadata[wireKindKey]; got != kind {
		return fmt.Errorf("%s is %.20q where %q belongs", wireKindKey, got, kind)
	}
	return nil
}

// readAny reads a stream of a size with Arrow's reader.
func readAny[R any](found frames, size int, kind string, columns []wireColumn[R]) (metadata map[string]string, rows []R, err error) {
	reader, err := ipc.NewReaderFromMessageReader(&found, ipc.WithAllocator(newRation(size)))
	if err != nil {
		return nil, nil, err
	}
	metadata = reader.Schema().Metadata().ToMap()
	if err := checkKind(metadata, kind); err != nil {
		return nil, nil, err
	}
	// The rows point into the record's buffers, so those are left to the garbage collector.
	for batches := 0; ; batches++ {
		record, err := reader.Read()
		switch {
		case errors.Is(err, io.EOF) && batches == 0:
			return nil, nil, errors.New("cut short: the stream has no record batch")
		case errors.Is(err, io.EOF):
			return metadata, rows, nil
		case err != nil:
			return nil, nil, err
		}
		if rows, err = appendRecord(rows, record, columns); err != nil {
			return nil, nil, err
		}
	}
}
