package monitor_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEventsDropRepeatsAndJunkAndRefuseANewerFormat(t *testing.T) {
	ctx := t.Context()
	server, err := broker.Start(ctx, broker.Options{})
	check(t, err)
	defer server.Close()
	opts := bus.Defaults()
	opts.InProcess, opts.Memory = server, true
	b, err := bus.Dial(ctx, opts, "test", false)
	check(t, err)
	defer b.Close()
	replay := func() (ids []string, err error) {
		err = monitor.New(b).Events(ctx, monitor.Filter{Replay: true, NoWait: true, MinWeight: 0.5}, func(e schemas.Event) error {
			ids = append(ids, e.ID)
			return nil
		})
		return ids, err
	}
	announce := func(format string, bodies ...string) {
		for _, body := range bodies {
			_, err := b.JS.PublishMsg(ctx, &nats.Msg{Subject: schemas.EventSubject("r", "c"), Data: []byte(body), Header: nats.Header{schemas.FormatHeader: {format}}})
			check(t, err)
		}
	}
	if _, err := replay(); !errors.Is(err, bus.ErrNoPipeline) {
		t.Errorf("an empty broker gives %v", err)
	}

	check(t, b.Join(ctx, nil))
	announce("1", `{"id":"a","weight":1}`, `junk`, `{"id":"b","weight":1,"later":0}`, `{"id":"a","weight":1}`, `{"id":"c","weight":0.1}`, `{}`)
	if ids, err := replay(); err != nil || !slices.Equal(ids, []string{"a", "b"}) {
		t.Errorf("got %v, %v", ids, err)
	}
	announce("2", `{"id":"d","weight":1}`)
	if _, err := replay(); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a newer format gives %v", err)
	}
}

func TestASlowReaderIsWarnedOfEveryEventThatExpired(t *testing.T) {
	const total = 12000
	for _, filter := range []monitor.Filter{{Replay: true}, {Replay: true, Recording: "r"}} {
		var log bytes.Buffer
		ctx, stop := context.WithTimeout(zerolog.New(&log).WithContext(t.Context()), 2*time.Minute)
		defer stop()
		server, err := broker.Start(t.Context(), broker.Options{})
		check(t, err)
		defer server.Close()
		opts := bus.Defaults()
		opts.InProcess, opts.Memory, opts.EventSize = server, true, 1<<20
		b, err := bus.Dial(t.Context(), opts, "test", false)
		check(t, err)
		defer b.Close()
		check(t, b.Join(t.Context(), nil))
		msgs := make([]nats.Msg, total)
		for i := range msgs {
			msgs[i] = nats.Msg{Subject: schemas.EventSubject("r", "c"), Data: fmt.Appendf(nil, `{"id":"%0300d","sample":%d}`, i, i)}
		}
		check(t, b.PublishAll(ctx, msgs[:1]))

		read := 0
		_ = monitor.New(b).Events(ctx, filter, func(e schemas.Event) error {
			if read++; e.Sample == total-1 {
				stop()
			} else if read == 1 {
				return b.PublishAll(ctx, msgs[1:])
			}
			return nil
		})
		warned := 0
		for _, match := range regexp.MustCompile(`up to (\d+) events expired`).FindAllStringSubmatch(log.String(), -1) {
			count, _ := strconv.Atoi(match[1])
			warned += count
		}
		if read == total || read+warned != total {
			t.Errorf("with %+v, %d of %d events were read, and %d warned of", filter, read, total, warned)
		}
	}
}
