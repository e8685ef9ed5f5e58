package hdf

import (
	"container/list"
	"fmt"

	"github.com/acscflow/acscflow/internal/input/hdf5"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const (
	leastCached = 1 << 20
	mostCached  = 2 << 30
)

// chunked is an arrays.Store of blocks, each of which is a small flat array.
type chunked struct {
	set  *hdf5.Dataset
	flat arrays.Flat
}

// chunkTrack keeps the chunks of two stretches of time, so that windows which overlap unpack nothing twice.
type chunkTrack struct {
	chunked
	layout   arrays.Layout
	inner    arrays.Layout // of one chunk
	scales   []frames.Scale
	position []int64
	buffer   frames.Buffer

	room   int // chunks
	cached map[chunkKey]*list.Element
	byAge  list.List // of *chunk, the last used first
}

type chunkKey struct{ epoch, channel, time int64 }

type chunk struct {
	key    chunkKey
	data   []byte // or nil, if it is read in place
	offset int64
}

func (c chunked) Track(l arrays.Layout, scales []frames.Scale) recording.Track {
	t := &chunkTrack{chunked: c, layout: l, inner: l, scales: scales, position: make([]int64, len(l.Shape)), cached: map[chunkKey]*list.Element{}}
	t.inner.Shape = c.set.Chunk
	const bookkeeping = 256 // bytes for each chunk
	size := c.set.ChunkSize() + bookkeeping
	t.room = int(max(1, min(2*t.across(), mostCached/size), leastCached/size))
	return arrays.Epochs(l.Length(l.Time), t.read)
}

// across returns how many chunks the channels take.
func (t *chunkTrack) across() int64 {
	return (t.layout.Length(t.layout.Channels)-1)/t.inner.Length(t.layout.Channels) + 1
}

// checkRoom refuses a read whose chunks would push each other out, and so be unpacked again for every window.
func (t *chunkTrack) checkRoom(channels []int) error {
	if t.across() <= int64(t.room) || !t.set.IsFiltered() {
		return nil
	}
	needed := map[int64]bool{}
	for _, c := range channels {
		needed[int64(c)/t.inner.Length(t.inner.Channels)] = true
	}
	if len(needed) > t.room {
		return fmt.Errorf("has chunks so long that one of each channel takes more than %d GiB, which is the limit: choose fewer channels with --channels, or save it with shorter chunks", mostCached>>30)
	}
	return nil
}

func (t *chunkTrack) read(epoch int64, channels []int, first int64, dst [][]float64) error {
	if err := t.checkRoom(channels); err != nil {
		return err
	}
	l := t.inner
	epochs, width, length := l.Length(l.Epochs), l.Length(l.Channels), l.Length(l.Time)
	epochStride, channelStride, stride := t.flat.Stride(l.Shape, l.Epochs), t.flat.Stride(l.Shape, l.Channels), t.flat.Stride(l.Shape, l.Time)
	step := max(1, frames.BlockBytes/max(stride, 1)) // so that each channel finds the block in the processor's cache
	for done, total := int64(0), int64(len(dst[0])); done < total; {
		at := first + done
		n := min(total-done, length-at%length, step)
		start := epoch%epochs*epochStride + at%length*stride
		var block []byte
		var blockStart int64
		var current *chunk
		for i, c := range channels {
			if key := (chunkKey{epoch / epochs, int64(c) / width, at / length}); current == nil || key != current.key {
				var err error
				if current, err = t.chunk(key); err != nil {
					return err
				}
				block, blockStart = current.data, 0
			}
			from := start + int64(c)%width*channelStride
			if size := (n-1)*stride + int64(t.flat.DType.Size); from < blockStart || from+size > blockStart+int64(len(block)) {
				if channelStride < stride { // the next channels lie between these samples
					size += (width - 1 - int64(c)%width) * channelStride
				}
				var err error
				if block, err = t.buffer.Read(t.flat.Bytes, current.offset+from, int(size)); err != nil {
					return err
				}
				blockStart = from
			}
			scale := frames.Unscaled
			if t.scales != nil {
				scale = t.scales[c]
			}
			t.flat.DType.Decode(dst[i][done:done+n], block[from-blockStart:], int(stride), scale)
		}
		done += n
	}
	return nil
}

func (t *chunkTrack) chunk(key chunkKey) (*chunk, error) {
	if e := t.cached[key]; e != nil {
		t.byAge.MoveToFront(e)
		return e.Value.(*chunk), nil
	}
	for i, axis := range []int{t.layout.Epochs, t.layout.Channels, t.layout.Time} {
		if axis != arrays.Absent {
			t.position[axis] = []int64{key.epoch, key.channel, key.time}[i]
		}
	}
	c, size := &chunk{key: key}, t.set.ChunkSize()
	var plain bool
	var err error
	if size > frames.BlockBytes {
		if c.offset, plain, err = t.set.ChunkOffset(t.position); err != nil {
			return nil, err
		}
	}
	var reuse []byte
	if len(t.cached) >= t.room {
		oldest := t.byAge.Back().Value.(*chunk)
		t.byAge.Remove(t.byAge.Back())
		delete(t.cached, oldest.key)
		reuse = oldest.data
	}
	if !plain {
		if c.data, err = t.set.ReadChunk(t.position, reuse); err != nil {
			return nil, err
		}
	}
	t.cached[key] = t.byAge.PushFront(c)
	return c, nil
}
