package schemas

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// readBothWays reports whether data is a plain stream, and fails if Arrow's reader then finds other rows or metadata in it.
func readBothWays[R any](t *testing.T, data []byte, columns []wireColumn[R], damaged bool) (plain bool) {
	t.Helper()
	defer func() {
		if cause := recover(); cause != nil && !damaged {
			t.Errorf("reading panics: %v", cause)
		}
	}()
	found, size, err := guardStream(data)
	if err != nil {
		return false
	}
	metadata, rows, plain := readPlain(found, columns)
	if !plain {
		return false
	}
	wantMetadata, wantRows, err := readAny(found, size, "rows", columns)
	if err != nil && damaged { // in a field that only Arrow's reader looks at
		return true
	}
	// As bytes, since a flipped bit can make a NaN.
	same := slices.Equal(appendStream(nil, "", map[string]string{}, columns, rows), appendStream(nil, "", map[string]string{}, columns, wantRows))
	if err != nil || !same || !reflect.DeepEqual(metadata, wantMetadata) {
		t.Errorf("got %v and %+v; Arrow's reader gets %v and %+v, %v", metadata, rows, wantMetadata, wantRows, err)
	}
	return true
}

func checkPlain[R any](t *testing.T, columns []wireColumn[R], rows ...R) {
	t.Helper()
	data := appendStream(nil, "rows", map[string]string{"empty": "", "näme": "value"}, columns, rows)
	if !readBothWays(t, data, columns, false) {
		t.Errorf("the stream of %+v is not plain", rows)
	}
	rng := rand.New(rand.NewPCG(5, 6))
	for range 1000 {
		flipped := slices.Clone(data)
		flipped[rng.IntN(len(data))] ^= 1 << rng.IntN(8)
		readBothWays(t, flipped, columns, true)
	}
}

func TestPlainStreamsAreReadAsArrowReadsThem(t *testing.T) {
	checkPlain(t, chunkColumns, ChunkChannel{Name: "a"})
	checkPlain(t, chunkColumns, ChunkChannel{"a", "uV", []float64{1, 2, 3}}, ChunkChannel{"bcd", "", []float64{4, 5, 6}})
	checkPlain(t, chunkColumns, ChunkChannel{"a", "", []float64{1}}, ChunkChannel{"b", "", []float64{0.1}})
	checkPlain(t, resultAtomColumns)
	checkPlain(t, trialColumns,
		Trial{TrialHead: TrialHead{Channel: "a", CoreStop: 1 << 40, Scale: 0.1}, Start: -3, Samples: []float32{1, 2, 3}, Peers: 2},
		Trial{TrialHead: TrialHead{Channel: "b", Gaps: []int64{1, 2, 0}}, Samples: []float32{4, 5}, Masked: []int64{0, 1}})
}
