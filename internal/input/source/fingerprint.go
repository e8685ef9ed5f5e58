package source

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Fingerprint tells most files from others of the same name at a glance, and stays the same while the file grows.
type Fingerprint struct {
	Samples int64
	Digest  string
}

// Fingerprint covers the first samples of the file's first channels, and the options that change what they mean.
func (r *Recording) Fingerprint() (Fingerprint, error) { return r.fingerprint(4096) }

// Matches reports whether the source may be the one that had a fingerprint.
func (r *Recording) Matches(earlier Fingerprint) (bool, error) {
	now, err := r.fingerprint(min(earlier.Samples, 4096))
	return now == earlier, err
}

func (r *Recording) fingerprint(samples int64) (Fingerprint, error) {
	group := r.file.Info().Groups[0]
	// Stored fingerprints cover no time or index column.
	group.Channels = slices.DeleteFunc(slices.Clone(group.Channels), func(c recording.Channel) bool { return c.Incidental })
	digest := sha256.New()
	fmt.Fprintln(digest, group.Rate, len(group.Channels), r.Options.Reference, r.Options.Start)
	if samples <= 0 || len(group.Spans) == 0 || !r.Rereadable() {
		return Fingerprint{0, fmt.Sprintf("%.16x", digest.Sum(nil))}, nil
	}
	samples = min(samples, group.Spans[0].Stop-group.Spans[0].Start)
	positions := []int{0, 1, 2, 3}[:min(4, len(group.Channels))]
	head := r.scratchOf(len(positions), int(samples))
	err := r.file.Read(0, positions, group.Spans[0].Start, head)
	fmt.Fprintln(digest, head)
	return Fingerprint{samples, fmt.Sprintf("%.16x", digest.Sum(nil))}, err
}

// Rate returns the rate of the file's first channels.
func (r *Recording) Rate() float64 { return r.file.Info().Groups[0].Rate }

// TryRate reads the file at the rate at which it was read before, if it then matches a fingerprint.
// A rate that comes from time stamps differs a little each time the file has grown.
func (r *Recording) TryRate(rate float64, earlier Fingerprint) (bool, error) {
	const sameClock = 0.02
	if r.Options.Format.Rate != 0 || rate == r.Rate() || math.Abs(rate/r.Rate()-1) > sameClock {
		return false, nil
	}
	format, start := r.Options.Format, r.StartTime
	defer func() { r.StartTime, r.dated = start, true }()
	format.Rate = rate
	if r.reopen(format) != nil {
		return false, nil //nolint:nilerr // the file states its own rate, so it is another
	}
	if same, err := r.Matches(earlier); same || err != nil {
		return same, err
	}
	return false, r.reopen(r.Options.Format)
}

// Digest sums up all of a lane's samples so far, in whatever pieces they were read.
type Digest struct {
	Samples int64
	Sum     uint64
}

// Add takes the next samples of each channel.
func (d *Digest) Add(block [][]float64) {
	const perSample, perChannel = 0x9e3779b97f4a7c16, 0xd1b54a32d192ed02 // even, so that every weight is odd
	sum := d.Sum
	for channel, samples := range block {
		weight := 1 + uint64(d.Samples)*perSample + uint64(channel+1)*perChannel
		for _, value := range samples {
			bits := math.Float64bits(value)
			sum += (bits ^ bits>>31) * weight
			weight += perSample
		}
	}
	d.Sum, d.Samples = sum, d.Samples+int64(len(block[0]))
}

// Digest reads a lane from its start, up to a count of samples or a sample number. It also returns the number after the last.
func (r *Recording) Digest(ctx context.Context, l *Lane, count, stop int64) (d Digest, next int64, err error) {
	size := int64(max(surveyBlock/len(l.Channels), 16))
	block := l.Buffers(int(size))
	for _, span := range r.fileSpans(l) {
		for first := span.Start; first < min(span.Stop, stop) && d.Samples < count; first = next {
			next = min(first+min(size, count-d.Samples), span.Stop, stop)
			for i := range block {
				block[i] = block[i][:next-first]
			}
			if err := ctx.Err(); err != nil {
				return d, 0, err
			}
			if err := r.Read(l, first, block); err != nil {
				return d, 0, err
			}
			d.Add(block)
		}
	}
	return d, next, nil
}
