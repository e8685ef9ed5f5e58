//go:build unix

package formats_test

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording/formats"
)

const (
	benchChannels = 32
	benchSamples  = 1000 // in a block, which lasts a second
	benchBytes    = 20 << 20
)

// bulk is a recording whose data file is a head and any number of blocks.
type bulk struct {
	name, data string
	sidecars   files
	opts       options
	head       func(blocks int) string
	block      func(i int) string
}

func bulks() []bulk {
	x := noise(benchChannels*benchSamples, 1)
	same := func(s string) func(int) string { return func(int) string { return s } }
	shorts, floats, none := same(pack(as[int16](x))), pack(as[float32](x)), same("")
	triples := pack(as[int32](x))[:3*len(x)]
	edf := func(bdf bool) func(int) string {
		return same(edfFile{bdf: bdf, signals: slices.Repeat([]edfSignal{{perRecord: benchSamples}}, benchChannels)}.with())
	}
	wfdb := func(format string) files {
		return files{"r.hea": "r 32 1000\n" + strings.Repeat("r.dat "+format+"\n", benchChannels)}
	}
	var frames, rows, names []string
	for i := range benchSamples {
		frames = append(frames, floats[4*benchChannels*i:][:4*benchChannels])
		var row string
		for _, v := range x[benchChannels*i:][:benchChannels] {
			row += fmt.Sprintf(",%.3f", v/7)
		}
		rows = append(rows, row)
	}
	for c := range benchChannels {
		names = append(names, fmt.Sprint("CH", c))
	}
	return []bulk{
		{"EDF", "r.edf", nil, options{}, edf(false), shorts},
		{"BDF", "r.bdf", nil, options{}, edf(true), same(triples)},
		{"BrainVision", "r.eeg", files{"r.vhdr": strings.Replace(oneChannel, "=1\n", "=32\n", 1) + multiplexed}, options{}, none, shorts},
		{"WFDB-16", "r.dat", wfdb("16"), options{}, none, shorts},
		{"WFDB-212", "r.dat", wfdb("212"), options{}, none, shorts},
		{"OpenEphys", "continuous/s/continuous.dat", files{"structure.oebin": oebin(oebinStream("s", 1000, names...)), "continuous/s/keep": ""}, options{}, none, shorts},
		{"SpikeGLX", "r.bin", files{"r.meta": "imSampRate=30000\nnSavedChans=385\nsnsApLfSy=384,0,1\n"}, options{}, none, shorts},
		{"WAV", "r.wav", nil, options{}, same(wavFile(wavChunk("fmt ", wavFormat(1, benchChannels, 3, 24)), "data\xff\xff\xff\xff")), same(triples)},
		{"NPY", "r.npy", nil, options{Rate: 1000}, func(n int) string { return npyFile(1, "<f4", "False", fmt.Sprint("32, ", n*benchSamples), "") }, same(floats)},
		{"raw", "r.raw", nil, options{Rate: 1000, DType: "int16", NChannels: benchChannels}, none, shorts},
		{"XDF", "r.xdf", nil, options{}, same("XDF:" + xdfHeader(1, "s", "float32", 1000, names...)), func(i int) string { return xdfSamples(1, float64(i), frames...) }},
		{"CSV", "r.csv", nil, options{}, same("time," + strings.Join(names, ",") + "\n"), func(i int) string {
			return lines(benchSamples, func(j int) string { return fmt.Sprintf("%d.%03d%s", i, j, rows[j]) })
		}},
		{"text", "r.txt", nil, options{Rate: 1000}, none, same(lines(len(x), func(i int) string { return fmt.Sprintf("%.3f", x[i]/7) }))},
	}
}

func (k bulk) write(b *testing.B, size int) (path string, bytes float64) {
	path = k.sidecars.save(b, k.data)
	f, err := os.Create(path)
	check(b, err)
	blocks := size / len(k.block(0))
	for i := -1; i < blocks; i++ {
		part := k.head(blocks)
		if i >= 0 {
			part = k.block(i)
		}
		n, err := f.WriteString(part)
		check(b, err)
		bytes += float64(n)
	}
	check(b, f.Close())
	return path, bytes
}

func cpuSeconds(b *testing.B) float64 {
	var u syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &u))
	return float64(u.Utime.Nano()+u.Stime.Nano()) / 1e9
}

func liveBytes() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC() // the first leaves what pools hold
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

// readAll opens a file and reads every sample. It returns the CPU time, and the memory that the source then holds.
func readAll(b *testing.B, path string, opts options) (seconds, held float64) {
	const window = 4096
	before, start := liveBytes(), cpuSeconds(b)
	source, err := formats.Open(path, opts)
	check(b, err)
	defer source.Close()
	group := source.Info().Groups[0]
	channels, dst := make([]int, len(group.Channels)), make([]values, len(group.Channels))
	for c := range channels {
		channels[c], dst[c] = c, make(values, window)
	}
	for first, stop := int64(0), group.Samples(); first < stop; first += window {
		for c := range dst {
			dst[c] = dst[c][:min(window, stop-first)]
		}
		check(b, source.Read(0, channels, first, dst))
	}
	seconds = cpuSeconds(b) - start
	return seconds, liveBytes() - before
}

// BenchmarkRead reads 20 MiB and 200 MiB of each format from the page cache. Opening, and so indexing, is included.
// It reports the speed on the larger, its time over the smaller's, and the memory held for each.
func BenchmarkRead(b *testing.B) {
	for _, k := range bulks() {
		b.Run(k.name, func(b *testing.B) {
			small, _ := k.write(b, benchBytes)
			large, bytes := k.write(b, 10*benchBytes)
			var smallTime, largeTime, smallHeld, largeHeld, seconds float64
			for b.Loop() {
				seconds, smallHeld = readAll(b, small, k.opts)
				smallTime += seconds
				seconds, largeHeld = readAll(b, large, k.opts)
				largeTime += seconds
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(bytes*float64(b.N)/largeTime/1e6, "MB/cpu-s")
			b.ReportMetric(largeTime/smallTime, "time-ratio")
			b.ReportMetric(smallHeld/1024, "KiB-small")
			b.ReportMetric(largeHeld/1024, "KiB-large")
		})
	}
}
