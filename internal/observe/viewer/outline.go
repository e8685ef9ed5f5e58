package viewer

import (
	"math"
	"sync"
	"time"

	"github.com/acscflow/acscflow/internal/results/traces"
)

const (
	outlineBins  = 10_000_000 // over all channels, at 4 bytes each
	finestBin    = 2 * samplesPerColumn
	tileSamples  = 1 << 15                // about, at the atoms' rate
	batchSamples = 1 << 19                // of the source, that are held at once
	headStart    = 200 * time.Millisecond // that a browser gets to draw a picture, before the reading takes a core
	noValue      = math.MinInt16
)

// outline is the filtered signal's range in short bins, for windows that are too long to be read while a reader waits.
// A goroutine fills in the tiles that the latest picture lacked, and rests when there are none.
type outline struct {
	dir  string
	wake chan struct{}
	done chan struct{}

	mu      sync.Mutex
	bin     int64 // samples at the atoms' rate
	tiles   map[tileID]*tile
	wanted  [][]tileID // each of like channels at one time
	stop    float64    // the recording's end in seconds, which moves while a folder grows
	asked   bool       // for a picture, since the last batch
	problem string
}

type tileID struct {
	channel *traces.Channel
	number  int64
}

// tile holds each bin's lowest and highest value, as multiples of a step.
type tile struct {
	step      float32
	low, high []int16
	stop      float64 // the recording's end when it was read
}

func newOutline(dir string) *outline {
	o := &outline{dir: dir, wake: make(chan struct{}, 1), done: make(chan struct{})}
	go o.work()
	return o
}

func (o *outline) close() {
	o.pause()
	close(o.wake)
	<-o.done
}

// pause leaves the processor to a picture.
func (o *outline) pause() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.wanted = nil
}

// resize begins anew with longer bins once the recording has outgrown the memory that is set aside.
func (o *outline) resize(x *index) {
	var samples float64
	for _, c := range x.channels {
		samples += (x.stop - x.start) * c.FitRateHz
	}
	if bin := max(int64(samples/outlineBins)+1, finestBin); 2*bin > 3*o.bin {
		o.bin, o.tiles = bin, map[tileID]*tile{}
	}
	o.stop = x.stop
}

func tileLength(bin int64) int64 { return bin * max(tileSamples/bin, 1) }

// draw gives rows as much of their signal as has been read, and asks for the rest. It returns the share that has been.
func (o *outline) draw(x *index, w window, rows []*row) (share float64, problem string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.resize(x)
	o.wanted, o.asked = nil, true
	var tiles, ready float64
	for _, r := range rows {
		r.Signal = newRanges(w.From, w.To, w.Columns)
	}
	for _, alike := range inLikeSets(rows, func(r *row) *traces.Channel { return r.channel }) {
		seconds := float64(tileLength(o.bin)) / alike[0].channel.FitRateHz
		for number := math.Floor(max(w.From, x.start) / seconds); number*seconds < min(w.To, x.stop); number++ {
			var lacking []tileID
			for _, r := range alike {
				id := tileID{r.channel, int64(number)}
				t := o.tiles[id]
				if t != nil {
					t.drawOn(r.Signal, number*seconds, seconds)
				}
				if t == nil || t.stop < min(o.stop, (number+1)*seconds) {
					lacking = append(lacking, id)
				}
			}
			if tiles, ready = tiles+float64(len(alike)), ready+float64(len(alike)-len(lacking)); lacking != nil {
				o.wanted = append(o.wanted, lacking)
			}
		}
	}
	if o.problem != "" || tiles == 0 {
		o.wanted = nil
		return 1, o.problem
	}
	select {
	case o.wake <- struct{}{}:
	default:
	}
	return ready / tiles, ""
}

// drawOn takes the bins that fall in one column together, since there are millions in a long window.
func (t *tile) drawOn(ranges *trace, start, seconds float64) {
	perSecond, columns := float64(len(t.low))/seconds, float64(len(ranges.Low))
	first, stop := max((start-ranges.Start)/ranges.Step, 0), min((start+seconds-ranges.Start)/ranges.Step, columns)
	for column := int(min(first, columns)); float64(column) < stop; column++ {
		from := ranges.Start + float64(column)*ranges.Step - start
		low, high := int16(math.MaxInt16), int16(noValue)
		for bin, end := max(int(from*perSecond), 0), min(int(math.Ceil((from+ranges.Step)*perSecond)), len(t.low)); bin < end; bin++ {
			low, high = min(low, t.low[bin]), max(high, t.high[bin])
		}
		if high != noValue {
			ranges.take(column, t.step*float32(low), t.step*float32(high))
		}
	}
}

// work has sources of its own, so that it never holds up a request.
func (o *outline) work() {
	defer close(o.done)
	for range o.wake {
		time.Sleep(headStart)
		sources := traces.Open(o.dir)
		for o.readNext(sources) {
		}
		sources.Close()
	}
}

func (o *outline) readNext(sources *traces.Sources) (more bool) {
	ids, bin, stop := o.nextBatch()
	if ids == nil {
		return false
	}
	var channels []*traces.Channel
	for _, id := range ids {
		channels = append(channels, id.channel)
	}
	tiles := make([]*tile, len(ids))
	for i, samples := range sources.FittedEach(channels, ids[0].number*tileLength(bin), int(tileLength(bin))) {
		tiles[i] = newTile(samples, int(bin), stop)
	}
	problem := sources.Problem(channels[0].Recording.Recording)

	o.mu.Lock()
	defer o.mu.Unlock()
	if o.problem = problem; problem == "" && bin == o.bin {
		for i, id := range ids {
			o.tiles[id] = tiles[i]
		}
	}
	return problem == "" && !o.asked // a new picture wakes it again, and the source may have grown
}

func (o *outline) nextBatch() (ids []tileID, bin int64, stop float64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.wanted) == 0 {
		return nil, 0, 0
	}
	ids, o.asked = o.wanted[0], false
	c := ids[0].channel
	most := max(int(batchSamples*c.FitRateHz/c.RateHz/float64(tileLength(o.bin))), 1)
	if len(ids) > most {
		ids, o.wanted[0] = ids[:most], ids[most:]
	} else {
		o.wanted = o.wanted[1:]
	}
	return ids, o.bin, o.stop
}

func newTile(samples []float64, bin int, stop float64) *tile {
	bins := len(samples) / bin
	t := &tile{low: make([]int16, bins), high: make([]int16, bins), stop: stop}
	if bins == 0 {
		return t
	}
	ranges := newTrace(0, 1, samples, bins)
	for i := range bins {
		if size := max(-ranges.Low[i], ranges.High[i]) / math.MaxInt16; size > t.step { // never true of NaN
			t.step = size
		}
	}
	steps := func(v float32) int16 {
		return int16(min(max(math.Round(float64(v/t.step)), -math.MaxInt16), math.MaxInt16))
	}
	for i := range bins {
		switch {
		case math.IsNaN(float64(ranges.Low[i])):
			t.low[i], t.high[i] = math.MaxInt16, noValue
		case t.step > 0:
			t.low[i], t.high[i] = steps(ranges.Low[i]), steps(ranges.High[i])
		}
	}
	return t
}
