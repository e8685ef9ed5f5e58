package bus

import (
	"strings"
	"testing"
)

func TestAddressKeepsTheHostAndNoSecret(t *testing.T) {
	for _, url := range []string{
		"nats://lab:secret@host:4222", "secret@host:4222", "tls://secret@other:1, tls://lab:secret@host:4222",
		"nats://lab:sec@secret@host:4222", "nats://lab:secret,secret@host:4222", "nats://lab:secret\nsecret@host:4222", "nats://other:1,nats://secret@host:4222",
	} {
		if got := (&Options{URL: url}).Address(); strings.Contains(got, "sec") || !strings.HasSuffix(got, "host:4222") {
			t.Errorf("%q becomes %q", url, got)
		}
	}
}

func TestSize(t *testing.T) {
	for text, want := range map[string]Size{"4096": 4096, "64MiB": 64 << 20, "1.5 gb": 3 << 29, "2k": 2048, "": -1, "-1M": -1, "NaN": -1, "3KM": -1, "1e30": -1} {
		got := Size(-1)
		if err := got.Set(text); got != want || (err != nil) != (want < 0) {
			t.Errorf("%q gives %d, %v; want %d", text, got, err, want)
		}
	}
}
