package bus_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/transport/bus"
)

func openRecording(ctx context.Context, b *bus.Bus, i int) (*bus.Feed, error) {
	return b.OpenFeed(ctx, bus.Raw, fmt.Sprint("bed", i), fmt.Sprint("acsc.raw.bed", i))
}

func TestAServersDefaultDoesNotLimitTheRecordings(t *testing.T) {
	b := join(t, serve(t, t.TempDir(), "jetstream { limits { default_max_consumers: 2 } }"))
	for i := range 5 {
		_, err := openRecording(limited(t), b, i)
		check(t, err)
	}
}

func TestAnAccountsLimitOnTheRecordingsIsReportedWhileItBinds(t *testing.T) {
	ctx := limited(t)
	b := join(t, serve(t, t.TempDir(), "accounts { A { jetstream { max_consumers: 2 }, users: [{user: a, password: a}] } }\nno_auth_user: a"))
	first, err := openRecording(ctx, b, 0)
	check(t, err)
	_, err = openRecording(ctx, b, 1)
	check(t, err)
	opened := make(chan error)
	go func() {
		_, err := openRecording(ctx, b, 2)
		opened <- err
	}()
	for !strings.Contains(fmt.Sprint(b.Working()), "allows only 2 recordings") {
		check(t, bus.Sleep(ctx, 20*time.Millisecond))
	}
	first.Remove(ctx)
	check(t, <-opened)
	check(t, b.Working())
}

func TestAMessageThatComesAgainIsOneDeadLetter(t *testing.T) {
	ctx, b := limited(t), join(t, serve(t, t.TempDir(), ""))
	publish(t, b, "acsc.raw.bed0", 10, 10)
	for range 2 {
		feed, err := openRecording(ctx, b, 0)
		check(t, err)
		for range 2 {
			delivery, err := feed.Next(ctx, time.Minute)
			check(t, err)
			check(t, b.DeadLetter(ctx, bus.Raw, delivery, context.Canceled))
		}
	}
	dead, err := b.Info(ctx, bus.Dead)
	if check(t, err); dead.State.Msgs != 2 {
		t.Errorf("two messages left %d letters", dead.State.Msgs)
	}
}
