package recording

import "slices"

// Chain is a track of parts that follow one another, such as trials or the files of a split recording.
type Chain struct {
	parts []Track
	ends  []int64
}

// Append adds a part of so many samples.
func (c *Chain) Append(part Track, samples int64) {
	if samples > 0 {
		c.parts, c.ends = append(c.parts, part), append(c.ends, c.Samples()+samples)
	}
}

// Samples returns the length of all parts.
func (c *Chain) Samples() int64 {
	if len(c.ends) == 0 {
		return 0
	}
	return c.ends[len(c.ends)-1]
}

// Read implements Track.
func (c *Chain) Read(channels []int, stored int64, dst [][]float64) error {
	part, _ := slices.BinarySearch(c.ends, stored+1)
	window := make([][]float64, len(dst))
	for done, total := int64(0), int64(len(dst[0])); done < total; part++ {
		first, n := stored+done, min(total-done, c.ends[part]-stored-done)
		if part > 0 {
			first -= c.ends[part-1]
		}
		for i := range dst {
			window[i] = dst[i][done : done+n]
		}
		if err := c.parts[part].Read(channels, first, window); err != nil {
			return err
		}
		done += n
	}
	return nil
}
