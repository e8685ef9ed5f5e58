package rig

import (
	"net"
	"strings"
	"sync"
	"testing"
	"time"
)

// Relay returns a URL on loopback that leads to a broker's, with a round trip that is longer by at least some time.
func Relay(t testing.TB, url string, roundTrip time.Duration) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	t.Cleanup(func() { _ = listener.Close() }) // the connections end with their processes
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial("tcp", strings.TrimPrefix(url, "nats://"))
			if err != nil {
				_ = client.Close() // the client tries again
				continue
			}
			go delay(server, client, roundTrip/2)
			go delay(client, server, roundTrip/2)
		}
	}()
	return "nats://" + listener.Addr().String()
}

func delay(to, from net.Conn, by time.Duration) {
	type packet struct {
		data []byte
		due  time.Time
	}
	packets := make(chan packet, 4096)
	var writer sync.WaitGroup
	writer.Go(func() {
		for p := range packets {
			time.Sleep(time.Until(p.due))
			_, _ = to.Write(p.data) // the other direction notices a closed connection
		}
	})
	for buffer := make([]byte, 256<<10); ; {
		n, err := from.Read(buffer)
		packets <- packet{append([]byte(nil), buffer[:n]...), time.Now().Add(by)}
		if err != nil {
			break
		}
	}
	close(packets)
	writer.Wait()
	_ = to.Close() // which ends the other direction
}
