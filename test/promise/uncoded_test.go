package promise

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/internal/testkit/promise"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const fileSamples = 240 * second

type letter struct{}

func (letter) Subject() string      { return "acsc.raw.other" }
func (letter) Headers() nats.Header { return nil }
func (letter) Data() []byte         { return nil }

func TestAFileThatNoFitterTookIsInGapsAndCanBeSentAgain(t *testing.T) {
	t.Parallel()
	p, s := promise.StartHasty(t), promise.Source{Name: "night", Unit: "uV"}
	path := write(t, "a.bin", s.Frames(0, fileSamples))
	rig.Check(t, p.Ingest(nil, s.Flags(path, "--atom-length", "0.3s")...))
	if gaps := p.AwaitAccount(t, s.Name, fileSamples); gaps["refused"].Count() != fileSamples {
		t.Fatalf("the gaps are %v", gaps)
	}
	for range 1001 {
		rig.Check(t, p.Bus.DeadLetter(t.Context(), bus.Raw, letter{}, errors.New("another source")))
	}
	if a := p.Accounts(s.Name)[s.Name]; a.State != "incomplete" || a.DeadLetters == 0 || a.Uncoded != fileSamples {
		t.Errorf("status shows %+v", a)
	}

	for range 2 {
		rig.Check(t, p.Ingest(nil, s.Flags(path)...))
	}
	p.ExpectCodedOnce(t, s.Name, fileSamples)
	events := 0
	for _, e := range rig.ReadTables(t, p.Out).Events {
		if e.Recording == "night#2" {
			events++
		}
	}
	if accounts := p.Accounts(s.Name); len(accounts) != 2 || accounts["night#2"].State != "stored" || events != fileSamples/promise.SpikeEvery {
		t.Errorf("%d events were found, and status shows %+v", events, accounts)
	}
	refused(t, p.Ingest(nil, s.Flags(path, "--atom-length", "0.4s")...), "other settings")
}

func TestWhatTheBrokerLosesOfAFileIsInGapsAndCanBeSentAgain(t *testing.T) {
	t.Parallel()
	p := promise.StartHasty(t, "--stall", "200ms", "--stored-stall", "200ms")
	const chunk = fileSamples / 4
	for _, c := range []struct {
		name, reason string
		from, to     int // of its four chunks and its end
	}{{"the start", "lost", 0, 1}, {"the middle", "missing", 1, 3}, {"the end", "lost", 2, 5}, {"the last samples", "missing", 3, 4}, {"all", "", 0, 5}} {
		s := promise.Source{Name: c.name, Unit: "uV"}
		flags := s.Flags(write(t, "a.bin", s.Frames(0, fileSamples)), "--chunk", "6000")
		ingest := func() { rig.Check(t, p.Ingest(nil, flags...)) }
		p.Lose(bus.Raw, s.Name, ingest, func(waiting []uint64) []uint64 { return waiting[c.from:c.to] })
		if c.reason != "" {
			want := spans.Set{{int64(c.from) * chunk, min(int64(c.to)*chunk, fileSamples)}}
			if gaps := p.AwaitAccount(t, s.Name, fileSamples); len(gaps) != 1 || !slices.Equal(gaps[c.reason], want) {
				t.Errorf("without %s, the gaps are %v", c.name, gaps)
			}
		}
		ingest()
		p.ExpectCodedOnce(t, s.Name, fileSamples)
	}
}

func TestALiveRecordingsLostBatchIsInGapsWhileItGoesOn(t *testing.T) {
	t.Parallel()
	p, s := promise.StartHasty(t, "--stall", "1h"), promise.Source{Name: "bed", Unit: "uV"}
	p.Lose(bus.Trials, s.Name, func() { p.Publish(s.Chunk(0, 30*second, end)) }, func(waiting []uint64) []uint64 { return waiting })
	p.Publish(s.Chunks(30*second, 65*second, none)...)
	rig.Await(t, "the loss to show", func() bool { return p.Accounts(s.Name)[s.Name].Uncoded > 0 })
	p.Publish(s.Chunk(65*second, 70*second, end))
	if gaps := p.AwaitAccount(t, s.Name, 70*second); len(gaps) != 1 || !slices.Equal(gaps["lost"], spans.Set{{0, 30 * second}}) {
		t.Errorf("the gaps are %v", gaps)
	}
}

func TestAFollowedFileThatStopsGrowingHasItsLastTrialCut(t *testing.T) {
	t.Parallel()
	p, s := promise.Start(t, "--stall", "1h"), promise.Source{Name: "stopped", Unit: "uV"}
	path := write(t, "a.bin", s.Frames(0, fileSamples))
	stop := p.Begin(nil, s.Flags(path, "--follow")...)
	p.AwaitSamples(s.Name, s.Name, fileSamples)
	// The segmenter waits --stall, or three times the length of the last chunk if that is more.
	var last int
	for next := uint64(1); ; {
		msg, err := p.Bus.Peek(t.Context(), bus.Raw, schemas.RawSubject(s.Name), next)
		if rig.Check(t, err); msg == nil {
			break
		}
		chunk, err := schemas.DecodeChunk(msg.Data)
		rig.Check(t, err)
		next, last = msg.Sequence+1, len(chunk.Channels[0].Samples)
	}
	if last == 0 || last > second {
		t.Errorf("the last chunk has %d samples, so the segmenter would outwait --stall", last)
	}
	rig.Check(t, stop())
	p.Expect(t, s.Name, s.Whole(fileSamples))
}

func TestSettingsThatTheSegmenterWouldIgnoreAreRefused(t *testing.T) {
	t.Parallel()
	p, s := promise.Empty(t), promise.Source{Name: "night", Unit: "uV"}
	first, _, err := p.Bus.TryLease(t.Context(), "running.segmenter.first", "segmenter") // as the first release attends
	rig.Check(t, err)
	flags := s.Flags(write(t, "a.bin", s.Frames(0, 20*second)), "--preset", "eeg", "--lowpass", "30")
	refused(t, p.Ingest(nil, flags...), "would ignore --lowpass and --preset")
	var status strings.Builder
	if rig.Check(t, p.Run(t.Context(), nil, &status, "status")); !strings.Contains(status.String(), "ignores a recording's own settings") {
		t.Errorf("status says:\n%s", &status)
	}
	first.Release()
	p.StartStages(nil)
	rig.Check(t, p.Ingest(nil, flags...))
}

func TestWhatIsLostOfASecondSendingIsSentAThirdTime(t *testing.T) {
	t.Parallel()
	p, s := promise.StartHasty(t), promise.Source{Name: "night", Unit: "uV"}
	flags := s.Flags(write(t, "a.bin", s.Frames(0, fileSamples)), "--chunk", "4000")
	ingest := func() { rig.Check(t, p.Ingest(nil, flags...)) }
	p.Lose(bus.Raw, s.Name, ingest, func(waiting []uint64) []uint64 { return []uint64{waiting[1], waiting[4]} })
	p.AwaitAccount(t, s.Name, fileSamples)
	p.Lose(bus.Trials, "night#2", func() {
		ingest()
		p.AwaitSamples(s.Name, "night#2", 8000)
		rig.Await(t, "the chunks to be cut", func() bool { return p.Accounts(s.Name)["night#2"].State == "coding" })
	}, func(waiting []uint64) []uint64 { return waiting[len(waiting)-1:] })
	rig.Await(t, "the loss to show", func() bool { return p.Accounts(s.Name)["night#2"].Uncoded > 0 })
	ingest()
	p.ExpectCodedOnce(t, s.Name, fileSamples)
}
