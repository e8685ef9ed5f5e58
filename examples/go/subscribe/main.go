// Command subscribe prints a pipeline's events, from the oldest that the broker has kept.
//
//	go run ./examples/go/subscribe -nats nats://127.0.0.1:4222 -channel C3
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/schemas"
)

// A repeat follows its original closely, so only this many ids are remembered.
const remembered = 1 << 17

func main() {
	url := flag.String("nats", nats.DefaultURL, "the broker")
	recording := flag.String("recording", "", "only this recording")
	channel := flag.String("channel", "", "only this channel")
	flag.Parse()
	log.Fatal(subscribe(context.Background(), *url, schemas.EventSubject(*recording, *channel)))
}

func subscribe(ctx context.Context, url, subject string) error {
	conn, err := nats.Connect(url, nats.MaxReconnects(-1))
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	// An ordered consumer finds its place again after the broker restarts.
	consumer, err := js.OrderedConsumer(ctx, "ACSC_EVENTS", jetstream.OrderedConsumerConfig{FilterSubjects: []string{subject}})
	if err != nil {
		return err
	}
	messages, err := consumer.Messages()
	if err != nil {
		return err
	}
	seen, recent := map[string]bool{}, []string{}
	for {
		msg, err := messages.Next()
		if err != nil {
			return err
		}
		var event schemas.Event
		if err := json.Unmarshal(msg.Data(), &event); err != nil {
			return err
		}
		if seen[event.ID] {
			continue
		}
		if seen[event.ID], recent = true, append(recent, event.ID); len(recent) > remembered {
			delete(seen, recent[0])
			recent = recent[1:]
		}
		fmt.Printf("%s %q %q atom %d at %.3f s, score %.1f\n", event.ID, event.Recording, event.Channel, event.Atom, event.TimeS, event.Score)
	}
}
