package formats_test

import (
	"encoding/binary"
	"math/rand/v2"
)

// pack returns numbers, or slices of them, as little-endian bytes.
func pack(parts ...any) string { return packAs(binary.LittleEndian, parts...) }

func packAs(order binary.ByteOrder, parts ...any) string {
	var b []byte
	for _, part := range parts {
		var err error
		if b, err = binary.Append(b, order, part); err != nil {
			panic(err)
		}
	}
	return string(b)
}

func int16s(v ...int16) string { return pack(v) }

func int24s(v ...int32) (s string) {
	for _, x := range v {
		s += pack(x)[:3]
	}
	return s
}

// noise returns whole numbers that fit in 12 bits.
func noise(n int, seed uint64) values {
	random, x := rand.New(rand.NewPCG(seed, 7)), make(values, n)
	for i := range x {
		x[i] = float64(random.IntN(4001) - 2000)
	}
	return x
}

func as[T int16 | int32 | int64 | float32](x values) []T {
	converted := make([]T, len(x))
	for i, v := range x {
		converted[i] = T(v)
	}
	return converted
}
