package report

import (
	"cmp"
	"math"
	"slices"
	"strconv"
)

// series is written to JSON with four digits, and null for what is missing.
type series []float64

func (s series) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for i, v := range s {
		if i > 0 {
			text = append(text, ',')
		}
		if math.IsNaN(v) || math.IsInf(v, 0) {
			text = append(text, "null"...)
		} else {
			text = strconv.AppendFloat(text, v, 'g', 4, 64)
		}
	}
	return append(text, ']'), nil
}

// curve is evenly spaced values.
type curve struct {
	Start, Step float64
	Values      series
}

// newCurve keeps at most limit points: of each group, the one furthest from zero, so that peaks survive.
func newCurve(start, step float64, values []float64, limit int) *curve {
	if len(values) == 0 {
		return nil
	}
	group := (len(values) + limit - 1) / limit
	c := &curve{Start: start + step*float64(group-1)/2, Step: step * float64(group)}
	for part := range slices.Chunk(values, group) {
		c.Values = append(c.Values, slices.MaxFunc(part, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) }))
	}
	return c
}
