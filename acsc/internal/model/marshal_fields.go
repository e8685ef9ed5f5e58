package model

import (
	"encoding/binary"
	"math"

	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// fieldCodec writes values to data, or reads them from it, so that one list of fields serves both.
type fieldCodec struct {
	data    []byte
	reading bool
	err     error // the first
}

func (c *fieldCodec) require(sound bool) {
	if !sound && c.err == nil {
		c.err = errModelDamaged
	}
}

// bits writes the low bytes of v and returns v, or reads as many.
func (c *fieldCodec) bits(v uint64, size int) uint64 {
	var word [8]byte
	if !c.reading {
		binary.LittleEndian.PutUint64(word[:], v)
		c.data = append(c.data, word[:size]...)
		return v
	}
	c.require(len(c.data) >= size)
	c.data = c.data[copy(word[:size], c.data):]
	return binary.LittleEndian.Uint64(word[:])
}

func (c *fieldCodec) take(field *float64, v float64) {
	if c.reading {
		c.require(config.FiniteSize(math.Abs(v)))
		*field = v
	}
}

func (c *fieldCodec) double(fields ...*float64) {
	for _, field := range fields {
		c.take(field, math.Float64frombits(c.bits(math.Float64bits(*field), 8)))
	}
}

func (c *fieldCodec) doubles(values []float64) {
	for i := range values {
		c.double(&values[i])
	}
}

// singles is for the bulk of the history, which needs little precision.
func (c *fieldCodec) singles(values []float64) {
	for i, v := range values {
		bits := c.bits(uint64(math.Float32bits(float32(min(max(v, -math.MaxFloat32), math.MaxFloat32)))), 4)
		c.take(&values[i], float64(math.Float32frombits(uint32(bits))))
	}
}

// halves keeps the upper half of a float32, for windows that are mostly noise anyway.
func (c *fieldCodec) halves(values []float32) {
	for i, v := range values {
		wide := float64(v)
		c.take(&wide, float64(math.Float32frombits(uint32(c.bits(uint64(math.Float32bits(v)>>16), 2))<<16)))
		values[i] = float32(wide)
	}
}

func (c *fieldCodec) integer(fields ...*int) {
	for _, field := range fields {
		v := float64(*field)
		c.double(&v)
		*field = int(min(max(v, -dictionary.MaxID), dictionary.MaxID+1))
	}
}

func (c *fieldCodec) flag(field *bool) {
	n := 0
	if *field {
		n = 1
	}
	*field = c.count(n, 1) == 1
}

// count is for a number from 0 to most.
func (c *fieldCodec) count(n, most int) int {
	c.integer(&n)
	c.require(n >= 0 && n <= most)
	return min(max(n, 0), most)
}

// optional is for a list of up to most values.
func (c *fieldCodec) optional(values *[]float64, most int) {
	if n := c.count(len(*values), most); c.reading && n > 0 {
		*values = make([]float64, n)
	}
	c.doubles(*values)
}

// atom keeps a group's rows as their leading factors, so that a model of many channels fits one message.
func (c *fieldCodec) atom(values []float64, channels, rank int) {
	if channels == 1 {
		c.doubles(values)
		return
	}
	if !c.reading {
		factors := shape.Factors(values, channels, rank)
		c.count(len(factors), rank)
		for _, f := range factors {
			c.doubles(f.Pattern)
			c.doubles(f.Waveform)
		}
		return
	}
	f := shape.Factor{Pattern: make([]float64, channels), Waveform: make([]float64, len(values)/channels)}
	for range c.count(0, channels) {
		c.doubles(f.Pattern)
		c.doubles(f.Waveform)
		f.AddTo(values, 1)
	}
}
