package promise

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/acscflow/acscflow/internal/testkit/promise"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

const (
	second = promise.Rate
	end    = schemas.BoundaryEnd
	none   = schemas.BoundaryNone
)

type cases map[string]func(t *testing.T, p *promise.Pipeline, s promise.Source)

// run gives each case a source of its own name, on one pipeline.
func (c cases) run(t *testing.T, segmenterFlags ...string) {
	t.Parallel()
	p := promise.Start(t, segmenterFlags...)
	for name, test := range c {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, p, promise.Source{Name: name, Unit: "uV", Start: promise.Epoch})
		})
	}
}

func write(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	rig.Check(t, os.WriteFile(path, data, 0o600))
	return path
}

func refused(t *testing.T, err error, reason string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("got %v, want an error with %q", err, reason)
	}
}

func later(s promise.Source, by time.Duration) promise.Source {
	s.Start = s.Start.Add(by)
	return s
}

func undated(s promise.Source, seed uint64) promise.Source {
	s.Start, s.Seed = time.Time{}, seed
	return s
}

func TestANameAndANumberDoNotIdentifyASample(t *testing.T) {
	cases{
		"a restart with only a new start time": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			events, err := p.Bus.Conn.SubscribeSync(schemas.EventSubject(s.Name, "a"))
			rig.Check(t, err)
			again := later(s, 3*time.Second)
			p.Publish(append(s.Chunks(0, 30*second, end), again.Chunks(0, 45*second, end)...)...)
			p.Expect(t, s.Name, s.Whole(30*second), again.Whole(45*second))
			for msg := new(nats.Msg); !bytes.Contains(msg.Data, []byte(s.Name+`#2"`)); {
				msg, err = events.NextMsg(time.Minute)
				rig.Check(t, err)
			}
		},
		"a restart with nothing but other samples": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			a, b := undated(s, 1), undated(s, 2)
			p.Publish(append(a.Chunks(0, 30*second, none), b.Chunks(0, 45*second, end)...)...)
			p.Expect(t, s.Name, a.Whole(30*second), b.Whole(45*second))
		},
		"forty restarts": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			var want []*promise.Run
			for i := range 40 {
				again := later(s, time.Duration(i)*time.Minute)
				p.Publish(again.Chunk(0, 8*second, end))
				want = append(want, again.Whole(8*second))
			}
			p.Expect(t, s.Name, want...)
			p.Publish(s.Chunk(0, 8*second, end))
			if accounts := p.Await(s.Name); len(accounts) != 17 || accounts[s.Name+"#40"].Refused != 8*second {
				t.Errorf("the first run, sent again, should be neither stored nor dropped unseen: %+v", accounts)
			}
		},
		"a name that looks like a run": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			again, namesake := later(s, time.Hour), later(s, 2*time.Hour)
			namesake.Name += "#2"
			p.Publish(s.Chunk(0, 10*second, end), again.Chunk(0, 12*second, end))
			p.Await(s.Name)
			p.Publish(namesake.Chunk(0, 14*second, end))
			if accounts := p.Await(namesake.Name); accounts[s.Name+"#2#2"].Samples != 14*second {
				t.Errorf("got %+v", accounts)
			}
			p.Expect(t, s.Name, s.Whole(10*second), again.Whole(12*second))
		},
		"two publishers": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			other := later(s, time.Millisecond*7)
			other.Seed = 5
			for i, chunk := range s.Chunks(0, 25*second, end) {
				p.Publish(chunk, other.Chunks(0, 25*second, end)[i])
			}
			p.Expect(t, s.Name, s.Whole(25*second), other.Whole(25*second))
		},
		"other samples amid a run": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			s.Stored = true
			other := s
			other.Seed = 5
			p.Publish(s.Chunks(0, 60*second, none)...)
			p.Publish(other.Chunk(59*second, 60*second, none), other.Chunk(30*second, 31*second, none), s.Chunk(60*second, 61*second, end))
			if a := p.Await(s.Name)[s.Name]; a.State != "incomplete" || a.Samples != 61*second || a.Refused != 2*second || a.Repeated != 0 {
				t.Errorf("got %+v", a)
			}
		},
		"all of it again in other chunks": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			p.Publish(s.Chunk(0, 60*second, end))
			p.Await(s.Name)
			p.Publish(s.Chunks(0, 60*second, end)...)
			p.Expect(t, s.Name, s.Whole(60*second))
			if a := p.Accounts(s.Name)[s.Name]; a.Repeated != 60*second {
				t.Errorf("got %+v", a)
			}
		},
		"a change of unit before and after a stall": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			milli := s
			milli.Unit = "mV"
			p.Publish(s.Chunk(0, 20*second, none), milli.Chunk(20*second, 30*second, none))
			p.Await(s.Name)
			p.Publish(milli.Chunk(30*second, 45*second, end))
			p.Expect(t, s.Name, s.Whole(20*second), &promise.Run{Unit: "mV", Stretches: []promise.Stretch{{First: 20 * second, Stop: 45 * second, Time: s.Start.Add(20 * time.Second)}}})
		},
		"a second file with the same first samples": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			a, b := undated(s, 1), undated(s, 2)
			rig.Check(t, p.Ingest(nil, a.Flags(write(t, "a.bin", a.Frames(0, 60*second)))...))
			refused(t, p.Ingest(nil, a.Flags(write(t, "a.bin", append(a.Frames(0, 50*second), b.Frames(50*second, 60*second)...)))...), "from other data")
			refused(t, p.Ingest(nil, a.Flags(write(t, "a.bin", a.Frames(0, 60*second)), "--preset", "eeg")...), "other settings")
			p.Expect(t, s.Name, a.Whole(60*second))
		},
		"a file after one that was empty": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			s.Unit = ""
			flags, next := []string{"--recording", s.Name, "--rate", "100", "--follow"}, later(s, 24*time.Hour)
			next.Seed = 3
			path := write(t, "a.csv", s.Lines(0, 0, 0))
			stop := p.Begin(nil, append(flags, path)...)
			rig.Check(t, promise.Append(path, s.Lines(0, 20*second, 0)[len("timestamp,a\n"):]))
			p.AwaitSamples(s.Name, s.Name, 20*second)
			rig.Check(t, stop())
			rig.Check(t, p.Ingest(nil, append(flags, write(t, "a.csv", next.Lines(0, 30*second, 0)), "--follow-timeout", "50ms")...))
			p.Expect(t, s.Name, s.Whole(20*second), next.Whole(30*second))
		},
		"a file under the name of a pipe": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			a, b := undated(s, 1), undated(s, 2)
			rig.Check(t, p.Ingest(bytes.NewReader(a.Frames(0, 30*second)), a.Flags("-")...))
			rig.Check(t, p.Ingest(nil, b.Flags(write(t, "a.bin", b.Frames(0, 20*second)))...))
			p.Expect(t, s.Name, a.Whole(30*second), b.Whole(20*second))
		},
		"a followed file whose rate is estimated": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			s.Unit = ""
			const slow = 123.4567e-6
			path := write(t, "a.csv", s.Lines(0, 10*second, slow))
			rig.Check(t, p.Ingest(nil, path, "--recording", s.Name, "--follow", "--follow-timeout", "50ms"))
			rig.Check(t, promise.Append(path, s.Lines(10*second, 300*second, slow)))
			rig.Check(t, p.Ingest(nil, path, "--recording", s.Name, "--follow", "--follow-timeout", "50ms"))
			p.Expect(t, s.Name, drifting(s, 300*second, slow, 15*time.Millisecond))
		},
		"a checksum in another case": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			data, err := s.Chunk(0, second, end).Encode()
			rig.Check(t, err)
			_, err = p.Bus.JS.PublishMsg(t.Context(), &nats.Msg{Subject: schemas.RawSubject(s.Name), Data: data, Header: nats.Header{"acsc-crc32": {"00000000"}}})
			rig.Check(t, err)
			if a := p.Await(s.Name)[s.Name]; a.DeadLetters != 1 || a.Samples != 0 {
				t.Errorf("got %+v", a)
			}
		},
	}.run(t, "--stall", "300ms", "--stored-stall", "1h")
}
