package run_test

import (
	"bytes"
	"io"
	"path/filepath"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/local"
	"github.com/acscflow/acscflow/pipeline"
)

const secondsAhead = 300

// pacedReader gives out one second of a channel for each token.
type pacedReader struct {
	data   *bytes.Reader
	tokens chan struct{}
}

func (p pacedReader) Read(dst []byte) (int, error) {
	if p.data.Len() == 0 {
		return 0, io.EOF
	}
	<-p.tokens
	return p.data.Read(dst[:8*rate])
}

// paced streams a channel that stays close ahead of the sink, as a live one does, however the fitters are scheduled.
func paced(t *testing.T, fitters int, x []float64, flags ...string) *folder {
	t.Helper()
	in := pacedReader{bytes.NewReader(interleave(x)), make(chan struct{}, len(x)/rate+secondsAhead)}
	owed := 0.0
	allow := func(seconds float64) {
		for owed += seconds; owed >= 1; owed-- {
			in.tokens <- struct{}{}
		}
	}
	allow(secondsAhead)
	rec := must(source.Open(t.Context(), source.Stdin, source.Options{Format: recording.Options{Rate: rate, DType: "float64"}}, in))
	defer rec.Close()
	r := local.Run{
		Recordings: []*source.Recording{rec}, Settings: must(settings.Parse(flags...)), Fitters: fitters,
		Segmenter: pipeline.Segmenter{Stall: time.Hour}, Sink: &pipeline.Sink{Dir: filepath.Join(t.TempDir(), "out"), Progress: allow},
	}
	if err := r.Do(t.Context()); err != nil {
		t.Fatal(err)
	}
	return open(t, r.Sink.Dir, outcome{})
}
