package spans

import (
	"math/bits"
	"math/rand/v2"
	"testing"
)

func TestSetsAgreeWithBits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	draw := func() (s Set, mask uint64) {
		for range rng.IntN(6) {
			start, length := rng.Int64N(50), rng.Int64N(12)
			s, mask = s.With(start, start+length), mask|(1<<length-1)<<start
		}
		return s, mask
	}
	for range 2000 {
		a, inA := draw()
		b, inB := draw()
		for name, c := range map[string]struct {
			got  Set
			want uint64
		}{"union": {a.Union(b), inA | inB}, "without": {a.Without(b), inA &^ inB}, "within": {a.Within(b), inA & inB}, "itself": {a, inA}} {
			var got uint64
			for n := range int64(64) {
				if c.got.Has(n) {
					got |= 1 << n
				}
			}
			if got != c.want || c.got.Count() != int64(bits.OnesCount64(got)) || len(c.got) != bits.OnesCount64(got&^(got<<1)) {
				t.Fatalf("%s of %v and %v is %v", name, a, b, c.got)
			}
		}
	}
}
