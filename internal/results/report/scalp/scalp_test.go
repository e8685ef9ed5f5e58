package scalp

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// onSphere undoes the projection.
func onSphere(t *testing.T, name string) (x, y, z float64) {
	p, ok := placeOf(name)
	if !ok {
		t.Fatalf("%s has no place", name)
	}
	arc, azimuth := math.Hypot(p.X, p.Y)*math.Pi/2, math.Atan2(p.X, p.Y)
	return math.Sin(arc) * math.Sin(azimuth), math.Sin(arc) * math.Cos(azimuth), math.Cos(arc)
}

func TestEachContourIsDividedEqually(t *testing.T) {
	for _, contour := range []string{
		"NZ FPZ AFZ FZ FCZ CZ CPZ PZ POZ OZ IZ", "T9 T7 C5 C3 C1 CZ C2 C4 C6 T8 T10", "FPZ FP1 AF7 F7 FT7 T7 TP7 P7 PO7 O1 OZ O2 PO8",
		"F7 F5 F3 F1 FZ F2 F4 F6 F8", "TP7 CP5 CP3 CP1 CPZ CP2 CP4 CP6 TP8", "PO7 PO3 POZ PO4 PO8", "F10 FT10 T10 TP10 P10 PO10 I2 IZ",
	} {
		names, first := strings.Fields(contour), 0.0
		for i := 1; i < len(names); i++ {
			x0, y0, z0 := onSphere(t, names[i-1])
			x1, y1, z1 := onSphere(t, names[i])
			distance := math.Sqrt((x1-x0)*(x1-x0) + (y1-y0)*(y1-y0) + (z1-z0)*(z1-z0))
			if i == 1 {
				first = distance
			}
			if math.Abs(distance-first) > 1e-9 || distance < 0.1 {
				t.Errorf("%s lies %.3f from %s, and the first step is %.3f", names[i], distance, names[i-1], first)
			}
		}
	}
}

func TestLabelsAsFilesSpellThem(t *testing.T) {
	want := map[string]Place{"EEG Fp1-Ref": {-0.247, 0.761}, "Cz..": {}, "T3": {-0.8, 0}, "eeg C4-A1": {0.4, 0}, "Iz": {0, -1}, " O2_LE": {0.247, -0.761}}
	labels := []string{"EOG1", "ECG", "T1", ""}
	for label := range want {
		labels = append(labels, label)
	}
	got := Places(labels)
	for label, place := range want {
		if p, ok := got[label]; !ok || math.Hypot(p.X-place.X, p.Y-place.Y) > 1e-3 || len(got) != len(want) {
			t.Errorf("%q is at %v, among %d", label, p, len(got))
		}
	}
}

func TestWhichMontagesHaveAMap(t *testing.T) {
	var numbered []string
	for i := range 32 {
		numbered = append(numbered, fmt.Sprint("C", i+1))
	}
	for labels, want := range map[string]int{
		"Fp1-Cz F3-Cz C3-Cz P3-Cz": 4, "F3-TP10 F4-TP9 C3-TP10 C4-TP9": 4, "Fp1-F3 F3-C3 C3-P3 P3-O1": 0,
		"C3 C4": 0, "ch0 ch1 ch2 ch3": 0, strings.Join(numbered, " "): 0,
	} {
		if got := Places(strings.Fields(labels)); len(got) != want {
			t.Errorf("%s: %v", labels, got)
		}
	}
}
