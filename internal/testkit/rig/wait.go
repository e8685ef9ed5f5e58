package rig

import (
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"testing"
	"time"
)

// patience only ends a test that hangs. No test depends on being quick.
const patience = 3 * time.Minute

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Await returns once a condition holds.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	pause := 2 * time.Millisecond
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(pause) {
		if pause = min(2*pause, 100*time.Millisecond); time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

var givenPorts sync.Map

// FreeAddress returns a loopback address that nothing listens on. Its port lies below those that systems
// hand out by themselves, so that it stays free while its server is down.
func FreeAddress(t testing.TB) string {
	t.Helper()
	for range 100 {
		address := "127.0.0.1:" + strconv.Itoa(12000+rand.IntN(20000))
		if _, given := givenPorts.LoadOrStore(address, true); given {
			continue
		}
		if listener, err := net.Listen("tcp", address); err == nil {
			Check(t, listener.Close())
			return address
		}
	}
	t.Fatal("no free port on loopback")
	return ""
}
