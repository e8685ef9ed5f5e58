package recording

import "slices"

// Chain is a track of parts that follow one another, such as trials or the files of a split recording.
type Chain struct {
	parts []func() Track
	ends  []int64

	current Track
	at      int // which part that is
}

// Append adds a part of so many samples.
func (c *Chain) Append(part Track, samples int64) {
	c.AppendLater(func() Track { return part }, samples)
}

// AppendLater adds a part that is opened whenever reading comes to it, so that only one of many holds buffers.
func (c *Chain) AppendLater(open func() Track, samples int64) {
	if samples > 0 {
		c.parts, c.ends = append(c.parts, open), append(c.ends, c.Samples()+samples)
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
		if c.current == nil || c.at != part {
			c.current, c.at = c.parts[part](), part
		}
		if err := c.current.Read(channels, first, window); err != nil {
			return err
		}
		done += n
	}
	return nil
}
