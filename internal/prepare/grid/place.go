package grid

import "math"

// Place returns the source sample nearest to an event, and the event's time in seconds. The event lies offset samples
// from peak, at a fitting rate of up / down times rateHz. One without an offset is timed by that source sample.
func Place(peak int64, offset float64, up, down int64, rateHz float64) (sample int64, seconds float64) {
	if offset == 0 {
		sample = Nearest(peak, up, down)
		return sample, float64(sample) / rateHz
	}
	position := max(float64(peak)+offset, 0) * float64(down) / float64(up)
	return int64(math.Round(position)), position / rateHz
}
