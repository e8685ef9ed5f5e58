package formats_test

import (
	"fmt"
	"testing"
)

func TestTextAsAcquisitionProgramsExportIt(t *testing.T) {
	x := noise(400, 1)
	rows := func(format string, step float64) string {
		return lines(len(x), func(i int) string { return fmt.Sprintf(format, float64(i)*step, x[i]) })
	}
	for name, content := range map[string]string{
		"Axon":     "ATF\t1.0\n2\t2\n\"Comment=\"\n\"Signals=\"\t\"IN 0\"\n\"Time (s)\"\t\"EMG (mV)\"\n" + rows("%.3f\t%g", 0.001),
		"BIOPAC":   "rest.acq\n1 msec/sample\n1 channels\nEMG100C\nmV\nmin\tEMG\t\n\t400\t\n" + rows("%g\t%g\t", 0.001/60),
		"LabChart": "Interval=\t0.001 s\nChannelTitle=\tEMG\nRange=\t2.000 mV\n" + rows("%.3f\t%g", 0.001),
		"rdsamp":   "'Elapsed time','EMG'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:%06.3f',%g", 0.001),
		"Mind Monitor": "TimeStamp,EMG,Accelerometer_X,Battery,Elements\n" + lines(len(x), func(i int) string {
			stamp := fmt.Sprintf("2023-05-06 10:00:00.%03d", i)
			if i%150 == 7 {
				return fmt.Sprintf("%s,%g,0.5,95\n%[1]s,,,,/muse/elements/blink", stamp, x[i])
			}
			return fmt.Sprintf("%s,%g,0.5,95", stamp, x[i])
		}),
	} {
		t.Run(name, func(t *testing.T) {
			files{"a.txt": content}.open(t, "a.txt", options{}).codes("EMG").rates(1000).has("EMG", x...).spans(0, 0, 400).warns()
		})
	}
}

func TestTextThatTakesTurnsBetweenChannelsIsRefused(t *testing.T) {
	for header, format := range map[string]string{"time,site,value": "%d.5,C%d,7", "time,channel,value": "%d.5,%d,7", "index,electrode,value": "%d,C%d,7"} {
		files{"a.csv": header + "\n" + lines(30, func(i int) string { return fmt.Sprintf(format, i/3, i%3) })}.refuse(t, "a.csv", options{Rate: 1}, "one column for each channel")
	}
}
