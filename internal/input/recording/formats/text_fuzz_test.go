package formats_test

import (
	"fmt"
	"testing"
)

func FuzzTextFromDevices(f *testing.F) {
	counted := lines(24, func(i int) string { return fmt.Sprintf("%d\t%d\t", (i+i/13)%5, i*i%7) })
	fuzz(f, "Text", "", [2]string{"a.acq\n2 msec/sample\n1 channels\nECG\nmV\nmin\tCH1\n\t2\n0\t1.5\n3.3e-5\t2\n"},
		[2]string{"# OpenSignals\n# {\"sampling rate\": 1,000 Hz, \"column\": [\"nSeq\", \"A1\"]}\n" + counted},
		[2]string{"X[s],EMG,X[s],EKG\n,2 kHz,,1000 Hz\n0,1,0,2\n0.0005,2,0.001,3\n0.001,4,0,0\n0.0015,3\n"},
		[2]string{"Date,Time,a\n03/01/24,23:59:59.5,1\n04/01/24,0:00:00,2\n5 Jan 2024,0:00:00.5,3\n"},
		[2]string{"Interval=\t1 ms\nChannelTitle=\ta\nUnitName=\tmV\n0 s\t1\n1 ms\t2\n"}, [2]string{"0\n1.0\n2.5\n4\n7\n"})
}
