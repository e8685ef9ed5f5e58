// Package spans has sets of sample numbers.
package spans

import (
	"slices"
	"sort"
)

// Set is integers, as ascending half-open intervals that do not touch.
type Set [][2]int64

// Has reports whether a number is in the set.
func (s Set) Has(n int64) bool {
	i := sort.Search(len(s), func(i int) bool { return s[i][1] > n })
	return i < len(s) && s[i][0] <= n
}

// With adds the numbers from start to stop. Like append, it may change s.
func (s Set) With(start, stop int64) Set {
	if start >= stop {
		return s
	}
	from := sort.Search(len(s), func(i int) bool { return s[i][1] >= start })
	to := sort.Search(len(s), func(i int) bool { return s[i][0] > stop })
	if from < to {
		start, stop = min(start, s[from][0]), max(stop, s[to-1][1])
	}
	return slices.Replace(s, from, to, [2]int64{start, stop})
}

// Union returns the numbers that are in either set.
func (s Set) Union(other Set) Set {
	s = slices.Clone(s)
	for _, span := range other {
		s = s.With(span[0], span[1])
	}
	return s
}

// Without returns the numbers of s that are not in other.
func (s Set) Without(other Set) (rest Set) {
	for _, span := range s {
		start, stop := span[0], span[1]
		i := sort.Search(len(other), func(i int) bool { return other[i][1] > start })
		for ; i < len(other) && other[i][0] < stop; i++ {
			rest, start = rest.With(start, other[i][0]), other[i][1]
		}
		rest = rest.With(start, stop)
	}
	return rest
}

// Within returns the numbers that are in both sets.
func (s Set) Within(other Set) Set { return s.Without(s.Without(other)) }

// Count returns how many numbers the set has.
func (s Set) Count() (n int64) {
	for _, span := range s {
		n += span[1] - span[0]
	}
	return n
}
