package schemas

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
)

// Chunk is consecutive raw samples from channels that share a rate. A channel's chunks come in order:
// samples that come again are dropped, and skipped numbers are a gap.
type Chunk struct {
	Origin
	FirstSample int64
	Channels    []ChunkChannel // all of one length, which may be 0
	Boundary    Boundary
	// Stored says that the samples come from a file, whose sender resumes after any pause.
	// Their trials go in full batches, and only a long silence is taken for the end.
	Stored bool
	// Run tells this count of samples from others under the recording's name. Without it, StartTime does.
	Run string
	// FirstTime is when the first sample was taken. If it is zero, that is counted from StartTime.
	FirstTime time.Time
	// Settings are the recording's own cutting flags, by name, such as "preset": "ecg".
	Settings map[string]string
}

// ChunkChannel is one channel's part of a chunk.
type ChunkChannel struct {
	Name    string
	Unit    string    // V, mV, uV, nV, any other, or empty if unknown
	Samples []float64 // NaN where missing
}

// Boundary says what follows a chunk's last sample.
type Boundary string

const (
	// BoundaryNone means that the signal goes on.
	BoundaryNone Boundary = ""
	// BoundaryBreak means that the next sample begins a separate epoch.
	BoundaryBreak Boundary = "break"
	// BoundaryEnd means that no more is expected. Samples that do come begin a separate epoch.
	BoundaryEnd Boundary = "end"
	// BoundaryPause means that no more is expected for now. Samples that do come continue the signal.
	BoundaryPause Boundary = "pause"
)

var chunkColumns = []wireColumn[ChunkChannel]{
	wireString("channel", func(c *ChunkChannel) *string { return &c.Name }),
	wireString("unit", func(c *ChunkChannel) *string { return &c.Unit }),
	{
		name:      "samples",
		write:     writeSamples,
		readPlain: readPlainSamples,
		read: func(column arrow.Array, rows []ChunkChannel) error {
			return readList(column, rows, widened, samplesOf)
		},
	},
}

func samplesOf(c *ChunkChannel) *[]float64 { return &c.Samples }

// writeSamples halves the message where float32 loses nothing.
func writeSamples(w *streamWriter, channels []ChunkChannel) plainType {
	length := len(channels[0].Samples)
	narrow := borrow[float32](w, len(channels)*length)
	for c, channel := range channels {
		row := narrow[c*length:][:length]
		for i, value := range channel.Samples {
			if row[i] = float32(value); float64(row[i]) != value {
				return writeLists(w, len(channels), func(c int) []float64 { return channels[c].Samples })
			}
		}
	}
	return writeLists(w, len(channels), func(c int) []float32 { return narrow[c*length:][:length] })
}

func readPlainSamples(column plainColumn, channels []ChunkChannel) bool {
	switch column.plainType {
	case plainTypeOf[float64]().inList():
		divide(arrow.GetData[float64](column.values), column.offsets, channels, samplesOf)
	case plainTypeOf[float32]().inList():
		divide(asFloat64(arrow.GetData[float32](column.values)), column.offsets, channels, samplesOf)
	default:
		return false
	}
	return true
}

// Stop returns the number of the sample after the chunk's last.
func (c *Chunk) Stop() int64 { return c.FirstSample + int64(len(c.Channels[0].Samples)) }

// Encode returns the chunk as an Arrow IPC stream.
func (c *Chunk) Encode() ([]byte, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	metadata := c.metadata()
	metadata["first_sample"] = formatInt(c.FirstSample)
	metadata["boundary"] = string(c.Boundary)
	metadata["stored"] = strconv.FormatBool(c.Stored)
	if c.Run != "" {
		metadata["run"] = c.Run
	}
	if !c.FirstTime.IsZero() {
		metadata["first_time"] = formatTime(c.FirstTime)
	}
	if len(c.Settings) > 0 {
		text, _ := json.Marshal(c.Settings) // strings always encode
		metadata["settings"] = string(text)
	}
	return appendStream(nil, "chunk", metadata, chunkColumns, c.Channels), nil
}

// DecodeChunk reads what [Chunk.Encode], or another Arrow implementation, wrote.
func DecodeChunk(data []byte) (*Chunk, error) {
	meta, channels, rest, err := readStream(data, "chunk", chunkColumns)
	if err != nil {
		return nil, err
	}
	chunk := &Chunk{
		Origin:      meta.origin(),
		FirstSample: meta.integer("first_sample"),
		Channels:    channels,
		Boundary:    Boundary(meta.values["boundary"]),
		Stored:      meta.flag("stored"),
		Run:         meta.values["run"],
		FirstTime:   meta.time("first_time"),
		Settings:    meta.object("settings"),
	}
	return finish(chunk, meta, rest)
}

// finish returns a decoded message if it is whole and valid.
func finish[M interface{ validate() error }](message M, meta *metadataReader, rest []byte) (none M, err error) {
	if meta.err != nil {
		return none, meta.err
	}
	if len(rest) > 0 {
		return none, fmt.Errorf("%d bytes follow the end of the stream", len(rest))
	}
	if err := message.validate(); err != nil {
		return none, err
	}
	return message, nil
}

func (c *Chunk) validate() error {
	if err := c.Origin.validate(); err != nil {
		return err
	}
	if c.FirstSample < 0 || c.FirstSample > maxSample/2 {
		return fmt.Errorf("first_sample %d is not between 0 and 2^46", c.FirstSample)
	}
	if c.Boundary != BoundaryNone && c.Boundary != BoundaryBreak && c.Boundary != BoundaryEnd && c.Boundary != BoundaryPause {
		return fmt.Errorf("boundary %.20q is neither empty, break, pause nor end", c.Boundary)
	}
	if c.Run != "" {
		if err := checkName("run", c.Run); err != nil {
			return err
		}
	}
	if len(c.Channels) == 0 {
		return errors.New("the chunk has no channels")
	}
	seen := make(map[string]bool, len(c.Channels))
	for _, channel := range c.Channels {
		if err := checkName("channel", channel.Name); err != nil {
			return err
		}
		if channel.Unit != "" {
			if err := checkName("unit", channel.Unit); err != nil {
				return err
			}
		}
		if seen[channel.Name] {
			return fmt.Errorf("channel %q occurs twice", channel.Name)
		}
		seen[channel.Name] = true
		if got, want := len(channel.Samples), len(c.Channels[0].Samples); got != want {
			return fmt.Errorf("channel %q has %d samples where the first has %d", channel.Name, got, want)
		}
	}
	return nil
}
