package ward

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const (
	rate      = 250
	block     = rate / 10 // samples in a chunk
	lead      = 75 * rate // samples that a settled bed has sent ahead, for its first dictionary
	roundTrip = 2 * time.Millisecond
	failover  = 10 * time.Second
)

var flags = []string{"--atom-length", "0.5s"}

// ward is a pipeline whose stages and beds are all a round trip from the broker, and a subscriber beside it.
type ward struct {
	*rig.Pipeline
	b      *testing.B
	relay  string
	signal rig.Signal // each bed begins elsewhere in it
	sender *bus.Bus   // of the beds

	mu       sync.Mutex
	arrivals map[string]arrival // by the event's id
	beds     map[string]*bed
	sending  errgroup.Group
}

type arrival struct {
	event schemas.Event
	at    time.Time
}

type bed struct {
	name        string
	shift, sent int
	live        int       // its first sample in real time
	zero        time.Time // when sample 0 would have been taken
}

func newWard(b *testing.B, channels int) *ward {
	w := &ward{b: b, arrivals: map[string]arrival{}, beds: map[string]*bed{}, signal: rig.Simulate(b, rate, channels, 1800, 1)}
	w.Pipeline = rig.Started(b, append([]string{"--failover", failover.String()}, flags...)...)
	w.relay = rig.Relay(b, w.URL, roundTrip)
	w.Flags = append(w.Flags, "--nats", w.relay)
	_, err := w.Bus().Conn.Subscribe(schemas.EventSubject("", ""), func(msg *nats.Msg) {
		a := arrival{at: time.Now()}
		w.mu.Lock()
		defer w.mu.Unlock()
		if json.Unmarshal(msg.Data, &a.event) == nil && w.arrivals[a.event.ID].at.IsZero() {
			w.arrivals[a.event.ID] = a
		}
	})
	rig.Check(b, err)
	opts := bus.Defaults()
	opts.URL = w.relay
	w.sender, err = bus.Dial(b.Context(), opts, "beds", false)
	rig.Check(b, err)
	b.Cleanup(w.sender.Close)
	rtt, err := w.sender.Conn.RTT()
	rig.Check(b, err)
	b.ReportMetric(rtt.Seconds()*1000, "round-trip-ms")
	return w
}

func (w *ward) admit(count int) (beds []*bed) {
	for range count {
		n := len(w.beds)
		beds = append(beds, &bed{name: fmt.Sprint("bed", n), shift: n * 2237})
		w.beds[beds[len(beds)-1].name] = beds[len(beds)-1]
	}
	return beds
}

func (w *ward) send(to *bed, samples int, boundary schemas.Boundary) error {
	chunk := &schemas.Chunk{Origin: schemas.Origin{Recording: to.name, RateHz: rate}, Run: "1", FirstSample: int64(to.sent), Boundary: boundary}
	for c, channel := range w.signal.Channels {
		values := make([]float64, samples)
		for i := range values {
			values[i] = float64(float32(channel[(to.shift+to.sent+i)%len(channel)]))
		}
		chunk.Channels = append(chunk.Channels, schemas.ChunkChannel{Name: fmt.Sprint("ch", c), Unit: "uV", Samples: values})
	}
	to.sent += samples
	return w.sender.PublishChunk(w.b.Context(), chunk)
}

// settle gives beds their dictionaries, faster than life, and leaves their seams spread over a trial as admissions would.
func (w *ward) settle(beds []*bed) {
	for part := range slices.Chunk(beds, 20) {
		for _, bed := range part {
			for stop := lead + bed.shift%(10*rate)/block*block; bed.sent < stop; {
				rig.Check(w.b, w.send(bed, min(5*rate, stop-bed.sent), schemas.BoundaryNone))
			}
		}
		w.CatchUp()
	}
}

// goLive has beds send in real time, until the context ends. Their chunks are spread over the time of one.
func (w *ward) goLive(ctx context.Context, beds []*bed) {
	now := time.Now()
	for i, bed := range beds {
		bed.live = bed.sent
		bed.zero = now.Add(time.Duration(i)*seconds(block)/time.Duration(len(beds)) - seconds(bed.sent))
		w.sending.Go(func() error {
			for bus.Sleep(ctx, time.Until(bed.zero.Add(seconds(bed.sent+block)))) == nil {
				if err := w.send(bed, block, schemas.BoundaryNone); err != nil {
					return err
				}
			}
			return w.send(bed, 0, schemas.BoundaryEnd)
		})
	}
}

func seconds(samples int) time.Duration { return time.Duration(samples) * time.Second / rate }

// finish checks that each sample is stored once, and that the subscriber got exactly the stored events.
func (w *ward) finish() *rig.Tables {
	rig.Check(w.b, w.sending.Wait())
	w.Until("every result to be taken", func(s *monitor.Snapshot) bool { return s.Stages[0].Bytes+s.Stages[1].Bytes+s.Stages[2].Waiting == 0 })
	tables := w.Finish()
	for _, bed := range w.beds {
		tables.Covers(bed.name, rig.Signal{Channels: slices.Repeat([][]float64{make([]float64, bed.sent)}, len(w.signal.Channels))})
	}
	tables.Consistent()
	w.mu.Lock()
	defer w.mu.Unlock()
	unannounced := slices.ContainsFunc(tables.Events, func(e schemas.Event) bool { return w.arrivals[e.ID].at.IsZero() })
	if unannounced || len(w.arrivals) != len(tables.Events) || len(tables.Gaps) > 0 {
		w.b.Errorf("%d events were announced and %d stored, with %d gaps", len(w.arrivals), len(tables.Events), len(tables.Gaps))
	}
	w.b.ReportMetric(float64(len(tables.Weights)), "trials")
	return tables
}

// delays reports and returns the processing delay of some beds' events, for the trials that fell due in real time before a moment.
// It counts from when the last chunk that an event's trial needs was due to be sent.
func (w *ward) delays(tables *rig.Tables, beds []*bed, until time.Time) (p99, most time.Duration) {
	s, err := settings.Parse(flags...)
	rig.Check(w.b, err)
	g, err := s.Geometry(rate)
	rig.Check(w.b, err)
	lastNeeded := tables.LastNeeded(g.Geometry, rate)
	var all []time.Duration
	for _, a := range w.arrivals {
		bed, last := w.beds[a.event.Recording], int(lastNeeded(a.event))
		if due := bed.zero.Add(seconds((last/block + 1) * block)); last >= bed.live && last < bed.sent && due.Before(until) && slices.Contains(beds, bed) {
			all = append(all, a.at.Sub(due))
		}
	}
	if slices.Sort(all); len(all) == 0 || all[0] < 0 {
		w.b.Fatal("there are no events, or one came before its samples")
	}
	p99, most = all[(len(all)-1)*99/100], all[len(all)-1]
	w.b.ReportMetric(float64(len(all)), "events-timed")
	for name, delay := range map[string]time.Duration{"p50": all[len(all)/2], "p99": p99, "max": most} {
		w.b.ReportMetric(delay.Seconds()*1000, "delay-"+name+"-ms")
	}
	return p99, most
}
