//go:build unix

package formats_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

// BenchmarkNWB reads files that PyNWB writes, at two lengths. Megabytes are those of the samples, unpacked.
func BenchmarkNWB(b *testing.B) {
	for _, k := range []struct {
		layout    string
		megabytes int
	}{{"contiguous", 2000}, {"chunked", 2000}, {"gzip", 200}} {
		b.Run(k.layout, func(b *testing.B) {
			write := func(megabytes int) string {
				path := filepath.Join(b.TempDir(), "bulk.nwb")
				script := exec.Command(testenv.Python(b), "-B", filepath.Join("testdata", "cases", "bulk.py"), path, fmt.Sprint(megabytes), k.layout)
				script.Stderr = os.Stderr
				check(b, script.Run())
				return path
			}
			small, large := write(k.megabytes/10), write(k.megabytes)
			var seconds, smallHeld, largeHeld float64
			for b.Loop() {
				_, smallHeld = readAll(b, small, options{})
				seconds, largeHeld = readAll(b, large, options{})
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(k.megabytes)/seconds, "MB/cpu-s")
			b.ReportMetric(smallHeld/1024, "KiB-small")
			b.ReportMetric(largeHeld/1024, "KiB-large")
		})
	}
}
