package trigger

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/acscflow/acscflow/internal/cli/observe"
	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// amplifier writes the signal. Its clock is that of a synctest bubble.
type amplifier struct {
	io.Writer
	sent time.Duration
}

func (a *amplifier) burst(length time.Duration) {
	_, _ = a.Write(frames(a.sent, a.sent+length)) // or else firings are lacking
	a.sent += length
}

func (a *amplifier) stream(length, block, every time.Duration) {
	for range length / block {
		time.Sleep(every)
		a.burst(block)
	}
}

func TestABacklogDoesNotFireAndAReplayDoes(t *testing.T) {
	const s, tick = time.Second, 20 * time.Millisecond
	_, from, _ := learnt(t)
	for name, test := range map[string]struct {
		play  func(*amplifier)
		fires []int
		late  string
	}{
		"live":                {func(a *amplifier) { a.stream(6*s, tick, tick) }, span(0, 6, 1), "0"},
		"live in long blocks": {func(a *amplifier) { a.burst(s); a.stream(6*s, s/5, s/5) }, span(2, 7, 1), "2"},
		"a fast replay":       {func(a *amplifier) { a.stream(30*s, s, s/10) }, span(0, 30, 1), "0"},
		"a slow replay":       {func(a *amplifier) { a.stream(4*s, tick, 2*tick) }, span(0, 4, 1), "0"},
		"a backlog at the start": {
			func(a *amplifier) { a.burst(3 * s); a.stream(4*s, tick, tick) }, span(4, 7, 1), "4",
		},
		"a stall": {
			func(a *amplifier) {
				a.stream(3*s, tick, tick)
				time.Sleep(2 * s)
				a.stream(2*s, tick, 0)
				a.stream(2*s, tick, tick)
			}, []int{0, 1, 2, 5, 6}, "2",
		},
		"lost samples": {
			func(a *amplifier) {
				a.stream(3400*time.Millisecond, tick, tick)
				time.Sleep(s / 3)
				a.stream(3*s, tick, tick)
			}, []int{0, 1, 2, 4, 5}, "1",
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				in, out := io.Pipe()
				c := start(t.Context(), Command(), in, append(rawFlags, "-", from)...)
				test.play(&amplifier{Writer: out})
				synctest.Wait()
				c.expect(t, test.fires) // before the end of the input
				must(t, out.Close())
				c.succeeds(t).expect(t, test.fires).logs(t, `"late":`+test.late+",")
			})
		})
	}
}

func TestAFollowedFileFiresOnlyOnWhatIsNew(t *testing.T) {
	dir := t.TempDir()
	path, out := filepath.Join(dir, "bed.bin"), filepath.Join(dir, "out")
	must(t, os.WriteFile(path, frames(0, 50*time.Second), 0o600))
	learn(t, path, out, rawFlags...)
	file, err := os.OpenFile(path, os.O_APPEND|os.O_WRONLY, 0)
	must(t, err)
	defer file.Close()
	synctest.Test(t, func(t *testing.T) {
		c := trigger(t, append(rawFlags, path, "--from", out, "--follow", "--follow-timeout=3s")...)
		time.Sleep(2 * time.Second)
		a := &amplifier{file, 50 * time.Second}
		a.stream(4*time.Second, 20*time.Millisecond, 20*time.Millisecond)
		if firings := c.succeeds(t).firings(t); len(firings) != 4 || firings[0].TimeS < 50 {
			t.Errorf("fired %v", firings)
		}
		c.logs(t, `"late":50,`)
	})
}

func (c *call) await(t *testing.T, what *transcript, text string, count int) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); strings.Count(what.String(), text) < count; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited for %d of %q in %s\n%s", count, text, what, &c.log)
		}
	}
}

func TestAPipelinesChunksFireOnItsBroker(t *testing.T) {
	_, from, _ := learnt(t)
	server, err := broker.Start(context.Background(), broker.Options{Listen: "127.0.0.1:0"})
	must(t, err)
	defer server.Close()
	opts := bus.Defaults()
	opts.URL = server.ClientURL()
	b, err := bus.Dial(t.Context(), opts, "test", false)
	must(t, err)
	defer b.Close()

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	flags := []string{"--nats", opts.URL, "--recording", "bed 4.*"}
	tail := start(ctx, observe.Tail(), nil, append(flags, "--triggers", "--json", "--channel=C4")...)
	flags = append(flags, from, "--max-delay=1h") // a busy machine makes nothing late
	c := start(ctx, Command(), nil, flags...)
	c.await(t, &c.log, `"connected"`, 1)
	tail.await(t, &tail.log, `"connected"`, 1)
	// Each channel of the group comes in chunks of its own.
	send := func(run string, hz float64, names []string, times ...int) {
		for _, second := range times {
			for i, name := range names {
				chunk := schemas.Chunk{Origin: schemas.Origin{Recording: "bed 4.*", RateHz: hz}, Run: run, FirstSample: int64(second * rate),
					Channels: []schemas.ChunkChannel{{Name: name, Unit: "uV", Samples: signal[i][second*rate:][:rate]}}}
				if second == 7 {
					chunk.Boundary = schemas.BoundaryBreak
				}
				data, err := chunk.Encode()
				must(t, err)
				must(t, b.Conn.Publish(schemas.RawSubject("bed 4.*"), data))
			}
		}
	}
	must(t, b.Conn.Publish(schemas.RawSubject("bed 4.*"), []byte("no chunk")))
	both := []string{"C3", "C4"}
	send("first", rate, both, 0, 1, 2, 3, 2, 3, 4, 7, 8)
	send("second", rate, both, 0, 1)
	c.await(t, &c.out, "\n", 9)
	tail.await(t, &tail.out, "\n", 4)
	stop()
	c.succeeds(t).expect(t, []int{0, 1, 2, 3, 4, 7, 8, 0, 1}).logs(t, `"missing_samples":501,"clipped_samples":0,"repeated_samples":500`)
	c.logs(t, `"unreadable"`)
	onC4 := slices.DeleteFunc(c.firings(t), func(f schemas.Firing) bool { return f.Channel != "C4" })
	if got := tail.succeeds(t).firings(t); !slices.Equal(got, onC4) {
		t.Errorf("tail printed %v, not %v", got, onC4)
	}

	for reason, wrong := range map[string]func(){
		"a rate of 500 Hz": func() { send("third", 500, both, 0) },
		`lacks [\"C4\"]`:   func() { send("fourth", rate, []string{"C3", "Cz"}, 0, 1, 2) },
	} {
		c := trigger(t, flags...)
		c.await(t, &c.log, `"connected"`, 1)
		wrong()
		c.fails(t, 2, reason)
		must(t, b.Conn.Flush())
	}
}
