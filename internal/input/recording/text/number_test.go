package text

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestNumbersAreReadExactlyAsStrconvReadsThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 50000 {
		s := strconv.FormatFloat(random.NormFloat64()*powersOfTen[random.IntN(16)]/1e6, "feEg"[random.IntN(4)], random.IntN(20), 64)
		want, _ := strconv.ParseFloat(s, 64)
		for decimal, cell := range map[byte]string{'.': s, ',': strings.Replace(s, ".", ",", 1)} {
			if got, holds := parseCell([]byte(cell), decimal); got != want || holds != number {
				t.Fatalf("%s is read as %v, want %v", cell, got, want)
			}
		}
	}
}

func TestNearNumbersAreWords(t *testing.T) {
	for _, cell := range []string{"1e", "1.2.3", "0x10", "1_000", "12 uV", "1-2", "--1", "1,23,4", "1e999"} {
		if v, holds := parseCell([]byte(cell), '.'); holds != words {
			t.Errorf("%s is read as %v", cell, v)
		}
	}
}
