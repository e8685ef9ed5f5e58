package run_test

import (
	"bytes"
	"context"
	"io"
	"path/filepath"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/pipeline"
	"github.com/acscflow/acscflow/pipeline/inprocess"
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
	allowed, coded, stops := int64(0), int64(0), map[int64]int64{}
	allow := func() {
		for ; allowed < coded/rate+secondsAhead; allowed++ {
			in.tokens <- struct{}{}
		}
	}
	allow()
	// The source waits for the oldest trial, so that a fitter which the system holds up is not left far behind.
	follow := func(_ context.Context, found pipeline.Findings) error {
		for _, trial := range found.Result.Trials {
			stops[trial.CoreStart] = trial.CoreStop
		}
		for stops[coded] > 0 {
			coded = stops[coded]
		}
		allow()
		return nil
	}
	rec := must(source.Open(t.Context(), source.Stdin, source.Options{Format: recording.Options{Rate: rate, DType: "float64"}}, in))
	defer rec.Close()
	job := &intake.Job{Recordings: []*source.Recording{rec}, Settings: must(settings.Parse(flags...)), Fitters: fitters, Stall: time.Hour}
	sink := &pipeline.Sink{Dir: filepath.Join(t.TempDir(), "out"), Handle: follow}
	if err := inprocess.Do(t.Context(), job, sink); err != nil {
		t.Fatal(err)
	}
	return open(t, sink.Dir, outcome{})
}
