package recording_test

import (
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording"
)

func TestTriggersAreKnownByAllTheirWords(t *testing.T) {
	for want, labels := range map[bool]string{
		true:  "MKR1+,MKR2+,EEG MKR+,Trigger Event,Patient Event,PatientEvent,Event Button,STI 014,STI101,TRIG,DIG DTRIG,Events/Markers,TTL In 1,DIN3,Digital Input 2,sync_pulse,Status,Marker0",
		false: "Stim EMG,Stim current,EEG,Patient ECG,Digital EEG,Event related potential,Trigeminal,Marker X position,ST,T1,Pulse,Response,CH1,",
	} {
		for label := range strings.SplitSeq(labels, ",") {
			if recording.IsTrigger(label) != want {
				t.Errorf("%q is a trigger: %t", label, !want)
			}
		}
	}
}
