package run_test

import (
	"encoding/csv"
	"os"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/acscflow/acscflow/internal/results/match"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

const beatTolerance = 360 * 150 / 1000

// ecg runs lead MLII, and returns the cardiologists' beats and the score of the atom that fits them best.
func ecg(t *testing.T, record, flags string) (f *folder, beats []int64, best match.Score) {
	long(t)
	rows := must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(testenv.Shared(t, "data/signals/"+record+"_beats.csv")))))).ReadAll())
	for _, row := range rows[1:] {
		beats = append(beats, must(strconv.ParseInt(row[0], 10, 64)))
	}
	f = run(t, testenv.Shared(t, "data/signals/"+record+".hea"), "--channels MLII "+flags)
	byAtom := map[int32][]int64{}
	for _, e := range f.events {
		byAtom[e.Atom] = append(byAtom[e.Atom], e.Sample)
	}
	for _, found := range byAtom {
		if score := match.Events(beats, found, beatTolerance); score.F1() > best.F1() {
			best = score
		}
	}
	return f, beats, best
}

func TestCleanECG(t *testing.T) {
	for _, flags := range []string{"", "--preset ecg"} {
		t.Run(flags, func(t *testing.T) {
			f, beats, best := ecg(t, "ecg_mitdb/100", flags)
			all := match.Events(beats, f.samples(every), beatTolerance)
			if t.Logf("all events %+v, F1 %.4f; one atom %+v", all, all.F1(), best); all.F1() < 0.998 || float64(best.Matched) < 0.95*float64(len(beats)) {
				t.Fail()
			}
		})
	}
}

func TestNoisyECG(t *testing.T) {
	f, _, best := ecg(t, "ecg_nstdb/118e06", "")
	// Noise starts at five minutes, and is on and off for two minutes in turn.
	weights := map[bool][]float64{}
	for _, w := range must(store.Collect(store.TrialWeights(f.dir))) {
		for block, weight := range w.Weights {
			second := int(float64(int(w.Start)+block*int(w.Stride)) / w.RateHz)
			noisy := second >= 300 && (second-300)%240 < 120
			weights[noisy] = append(weights[noisy], float64(weight))
		}
	}
	clean, noisy := stat.Mean(weights[false], nil), stat.Mean(weights[true], nil)
	if t.Logf("beat atom %+v, F1 %.4f; mean weight %.2f clean, %.2f noisy", best, best.F1(), clean, noisy); best.F1() < 0.92 || noisy > 0.75*clean {
		t.Fail()
	}
}
