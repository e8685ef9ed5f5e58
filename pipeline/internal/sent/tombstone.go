package sent

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

const (
	tombstoneFormat = 1
	pageBytes       = 512 << 10 // of a page's tombstones; with 64 pages, that is half a million names
)

// Tombstone is what the broker keeps of a name that it has forgotten: enough to store nothing twice, and to give no run's number twice.
type Tombstone struct {
	Count   int // of its runs; 0 if the name was never forgotten
	Retired []runs.Retired
	File    []source.Digest // of each lane of its file, with sealed flags
}

// tombstonePage holds the tombstones of the names whose hashes agree in part, since a key of its own would cost more than one does.
type tombstonePage struct {
	Format int
	Names  map[string][]byte
}

func tombstonePlace(name string) (key, entry string) {
	hash := sha256.Sum256([]byte(name))
	return fmt.Sprint("forgotten.", hash[0]%64), base64.RawURLEncoding.EncodeToString(hash[1:9])
}

// ReadTombstone returns the zero value for a name that was never forgotten.
func ReadTombstone(ctx context.Context, b Bus, name string) (t Tombstone, err error) {
	key, entry := tombstonePlace(name)
	var page tombstonePage
	if _, err := b.GetJSON(ctx, key, tombstoneFormat, &page); err != nil || len(page.Names[entry]) == 0 {
		return t, err
	}
	var numbers []uint64
	for data := page.Names[entry]; len(data) > 0; {
		number, size := binary.Uvarint(data)
		if size <= 0 {
			return t, fmt.Errorf("the broker's %s is damaged", key)
		}
		numbers, data = append(numbers, number), data[size:]
	}
	t.Count = int(numbers[0])
	for i := 2; i+1 < len(numbers); i += 2 {
		if uint64(len(t.Retired)) < numbers[1] {
			t.Retired = append(t.Retired, runs.Retired{Key: numbers[i], End: int64(numbers[i+1])})
		} else {
			t.File = append(t.File, source.Digest{Sum: numbers[i], Samples: int64(numbers[i+1])})
		}
	}
	return t, nil
}

// Write reports whether the page had room.
func (t Tombstone) Write(ctx context.Context, b Bus, name string) (bool, error) {
	numbers := []uint64{uint64(t.Count), uint64(len(t.Retired))}
	for _, run := range t.Retired {
		numbers = append(numbers, run.Key, uint64(run.End))
	}
	for _, digest := range t.File {
		numbers = append(numbers, digest.Sum, uint64(digest.Samples))
	}
	var data []byte
	for _, number := range numbers {
		data = binary.AppendUvarint(data, number)
	}
	for key, entry := tombstonePlace(name); ; {
		page := tombstonePage{tombstoneFormat, map[string][]byte{}}
		revision, err := b.GetJSON(ctx, key, tombstoneFormat, &page)
		if err != nil {
			return false, err
		}
		page.Names[entry] = data
		size := 0
		for entry, data := range page.Names {
			size += len(entry) + 4*len(data)/3 + 8
		}
		if size > min(pageBytes, b.MaxPayload()) {
			return false, nil
		}
		if _, err = b.SwapJSON(ctx, key, page, revision); !errors.Is(err, bus.ErrConflict) {
			return err == nil, err
		}
	}
}
