package arrays

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
)

func TestLargeStreamsGoToATemporaryFileThatIsDeleted(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	u := &Unpacker{inMemory: mostInMemory - 10}
	var checks []func()
	for seed, size := range []int64{10, 3<<20 + 1, 5} {
		want := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{byte(seed)}).Read(want)
		unpacked, err := u.Unpack(bytes.NewReader(want), size)
		if err != nil {
			t.Fatal(err)
		}
		checks = append(checks, func() {
			got := make([]byte, size-2)
			if err := unpacked.Fill(got, 2); err != nil || !bytes.Equal(got, want[2:]) {
				t.Errorf("%d bytes come back as others (%v)", size, err)
			}
			if unpacked.Fill(got, 3) == nil {
				t.Errorf("a read past %d bytes succeeds", size)
			}
		})
	}
	for _, check := range checks {
		check()
	}
	if u.inMemory != mostInMemory || u.spilled != 3<<20+6 {
		t.Errorf("%d bytes are in memory, and %d on disk", u.inMemory, u.spilled)
	}
	if err := u.Close(); err != nil {
		t.Fatal(err)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestStreamsMustHaveTheirStatedSize(t *testing.T) {
	for _, c := range []struct {
		packed, stated int64
		want           string
	}{{1, 101, "stated size"}, {1, 50, "stated size"}, {1, 1 << 30, "500 times"}, {1 << 40, 1 << 36, "32 GiB"}} {
		u := &Unpacker{Packed: c.packed}
		if _, err := u.Unpack(io.LimitReader(rand.NewChaCha8([32]byte{}), 100), c.stated); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("100 bytes stated as %d give %v", c.stated, err)
		}
	}
}
