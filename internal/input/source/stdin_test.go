package source

import (
	"bytes"
	"encoding/binary"
	"io"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// told passes on the first log line.
type told chan string

func (c told) Write(line []byte) (int, error) {
	select {
	case c <- string(line):
	default:
	}
	return len(line), nil
}

// ended says when all of the input has been read.
type ended chan struct{}

func (c ended) Read([]byte) (int, error) {
	close(c)
	return 0, io.EOF
}

func TestASourceThatOutrunsThePipeline(t *testing.T) {
	const samples = (streamBacklog + 4*streamRead) / 8
	counting := make([]byte, 0, 8*samples)
	for n := range uint64(samples) {
		counting = binary.LittleEndian.AppendUint64(counting, n)
	}
	for _, policy := range []string{"wait", "drop"} {
		warning, end := make(told, 1), make(ended)
		ctx := zerolog.New(warning).WithContext(t.Context())
		rec, err := Open(ctx, Stdin, Options{Format: recording.Options{Rate: 1000, DType: "int64"}, OnOverrun: policy}, io.MultiReader(bytes.NewReader(counting), end))
		if err != nil {
			t.Fatal(err)
		}
		if line := <-warning; !strings.Contains(line, "outruns") {
			t.Errorf("%s: told %s", policy, line)
		}
		if policy == "drop" {
			<-end
		}
		var got, last int64
		for more := true; more; more, err = rec.Await(ctx) {
			for _, span := range rec.Spans(rec.Lanes[0]) {
				value := []float64{0}
				if err := rec.Read(rec.Lanes[0], span.Stop-1, [][]float64{value}); err != nil || value[0] != float64(span.Stop-1) || span.Start < last {
					t.Fatalf("%s: sample %d reads %v, %v", policy, span.Stop-1, value, err)
				}
				got, last = got+span.Stop-span.Start, span.Stop
			}
		}
		if err != nil || last != samples || (got == samples) != (policy == "wait") {
			t.Errorf("%s: %d of %d samples, up to %d: %v", policy, got, samples, last, err)
		}
		_ = rec.Close()
	}
}
