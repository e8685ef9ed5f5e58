// Package buffer reuses the memory of slices.
package buffer

// Resized returns n values with arbitrary contents, in the memory of s if they fit.
func Resized[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, n+n/4)
	}
	return s[:n]
}

// Zeroed is Resized, with zeros.
func Zeroed[T any](s []T, n int) []T {
	s = Resized(s, n)
	clear(s)
	return s
}

// Fill sets every element of s to v, by copies that double in size.
func Fill[T any](s []T, v T) {
	for done := copy(s, []T{v}); done < len(s); {
		done += copy(s[done:], s[:done])
	}
}

// ResizedRows returns count rows that are each Resized to length.
func ResizedRows(rows [][]float64, count, length int) [][]float64 {
	for len(rows) < count {
		rows = append(rows, nil)
	}
	for k := range rows[:count] {
		rows[k] = Resized(rows[k], length)
	}
	return rows[:count]
}
