package shape

import (
	"math"
	"slices"
	"testing"
)

func bump(length int, centre, width float64) []float64 {
	d := make([]float64, length)
	for l := range d {
		d[l] = math.Exp(-math.Pow((float64(l)-centre)/width, 2) / 2)
	}
	return d
}

func TestAlignUndoesShift(t *testing.T) {
	for _, by := range []int{-9, 0, 5} {
		d := bump(64, 30, 3)
		moved := slices.Clone(d)
		Shift(moved, by)
		if similarity, lag := Align(moved, d, 1); lag != by || similarity < 0.9999 {
			t.Errorf("shifted by %d; found %d with the similarity %g", by, lag, similarity)
		}
	}
	if similarity, _ := Align(bump(64, 30, 1), bump(64, 30.5, 1), 1); similarity < 0.98 {
		t.Errorf("half a sample apart, a spike is %g like itself", similarity)
	}
}

func TestOnlyAWaveformThatIsCutOffIsRecentred(t *testing.T) {
	for centre, want := range map[float64]int{4: 4, 18: 0, 32: 0, 60: -4} {
		if got := Recentring(bump(64, centre, 4)); got != want {
			t.Errorf("a bump at %g is shifted by %d; want %d", centre, got, want)
		}
	}
}

func TestCropCentresAShortWaveform(t *testing.T) {
	if peak := Peak(Crop(bump(96, 40, 4), 65)); peak != 32 {
		t.Errorf("the peak lies at %d of 65", peak)
	}
}
