package acsc_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/acsc"
)

// cues is a signal at 1 kHz, in white noise of sd 1, with an event in each second but the first.
type cues struct {
	rows   [][]float64
	events []acsc.DetectedEvent
}

// cueWave returns an event's value on a channel, some milliseconds from its peak.
type cueWave func(channel int, ms float64) float64

func cueSpike(height, width float64) func(*rand.Rand) cueWave {
	return func(*rand.Rand) cueWave {
		return func(_ int, ms float64) float64 { return height * math.Exp(-ms*ms/(2*width*width)) }
	}
}

// cueRipple lasts 100 ms, and differs in frequency each time.
func cueRipple(random *rand.Rand) cueWave {
	perMs := 2 * math.Pi * (0.135 + 0.03*random.Float64())
	return func(_ int, ms float64) float64 {
		return 6 * math.Pow(math.Cos(math.Pi*min(math.Abs(ms), 50)/100), 2) * math.Cos(perMs*ms)
	}
}

func newCues(seed uint64, channels, seconds int, atoms ...func(*rand.Rand) cueWave) cues {
	random, s := rand.New(rand.NewPCG(seed, 0)), cues{}
	for range channels {
		row := make([]float64, 1000*seconds)
		for i := range row {
			row[i] = random.NormFloat64()
		}
		s.rows = append(s.rows, row)
	}
	for second := 1; second < seconds && len(atoms) > 0; second++ {
		e := acsc.DetectedEvent{Sample: 1000*second + 300 + random.IntN(400), Atom: second % len(atoms)}
		wave := atoms[e.Atom](random)
		for c, row := range s.rows {
			for ms := -100; ms <= 100; ms++ {
				row[e.Sample+ms] += wave(c, float64(ms))
			}
		}
		s.events = append(s.events, e)
	}
	return s
}

var (
	spikeTrigger  = acsc.TriggerSettings{Highpass: 2, Lowpass: 80, AtomLength: 200 * time.Millisecond}
	rippleTrigger = acsc.TriggerSettings{Highpass: 80, Lowpass: 250, AtomLength: 150 * time.Millisecond}
)

func (s cues) calibrate(t testing.TB, settings acsc.TriggerSettings) *acsc.TriggerCalibration {
	t.Helper()
	c, err := acsc.CalibrateTrigger(settings, s.events, 1000, s.rows...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func triggerOf(t testing.TB, c *acsc.TriggerCalibration, level float64, refractory time.Duration) *acsc.Trigger {
	t.Helper()
	trigger, err := c.NewTrigger(level, refractory)
	if err != nil {
		t.Fatal(err)
	}
	return trigger
}

// feed gives a trigger the samples from start to stop, in blocks of a size.
func (s cues) feed(t testing.TB, trigger *acsc.Trigger, start, stop, size int) (firings []acsc.Firing) {
	t.Helper()
	block := make([][]float64, len(s.rows))
	for first := start; first < stop; first += size {
		for c, row := range s.rows {
			block[c] = row[first:min(first+size, stop)]
		}
		var err error
		if firings, err = trigger.Feed(firings, int64(first), block); err != nil {
			t.Fatal(err)
		}
	}
	return firings
}

func (s cues) fire(t testing.TB, c *acsc.TriggerCalibration) []acsc.Firing {
	return s.feed(t, triggerOf(t, c, 1, 0), 0, len(s.rows[0]), 1000)
}

// expectFirings wants one firing for each event, between two times from its peak.
func expectFirings(t *testing.T, firings []acsc.Firing, events []acsc.DetectedEvent, earliest, latest int) {
	t.Helper()
	if len(firings) != len(events) {
		t.Fatalf("%d firings for %d events: %v", len(firings), len(events), firings)
	}
	for i, e := range events {
		if delay := int(firings[i].Sample) - e.Sample; delay < earliest || delay > latest || firings[i].Atom != e.Atom {
			t.Errorf("%+v fired %+v", e, firings[i])
		}
	}
}

func TestTriggerFiresBeforeARipplesPeakAndNotInNoise(t *testing.T) {
	c := newCues(1, 1, 60, cueRipple).calibrate(t, rippleTrigger)
	later := newCues(2, 1, 100, cueRipple)
	expectFirings(t, later.fire(t, c), later.events, -45, -5)
	if firings := newCues(3, 1, 600).fire(t, c); len(firings) > 0 {
		t.Errorf("ten minutes of noise fired %v", firings)
	}
	trades := c.Trades()
	low, high := trades[0], trades[len(trades)-1]
	if low.Delay >= high.Delay || low.Extra <= high.Extra || high.Found != 59 {
		t.Errorf("a lower level should be earlier and more often false: %+v", trades)
	}
}

func TestTriggerFollowsTheNoise(t *testing.T) {
	c := newCues(1, 1, 60, cueRipple).calibrate(t, rippleTrigger)
	rising := newCues(4, 1, 600)
	for i := range rising.rows[0] {
		rising.rows[0][i] *= math.Pow(4, float64(i)/600e3)
	}
	if firings := rising.fire(t, c); len(firings) > 1 {
		t.Errorf("noise that grows fourfold fired %v", firings)
	}
	falling := newCues(5, 1, 100, cueRipple)
	for i, v := range newCues(6, 1, 50).rows[0] {
		falling.rows[0][i] += 2 * v
	}
	firings := slices.DeleteFunc(falling.fire(t, c), func(f acsc.Firing) bool { return f.Sample < 80e3 })
	expectFirings(t, firings, falling.events[79:], -45, -5)
}

func TestTriggerDependsOnThePastAloneAndNotOnBlocks(t *testing.T) {
	s := newCues(1, 2, 20, cueSpike(10, 8))
	c := s.calibrate(t, spikeTrigger)
	s.rows[1][7000] = math.NaN()
	whole := s.feed(t, triggerOf(t, c, 1, 0), 0, 20000, 20000)
	expectFirings(t, whole, s.events, -15, 5)
	for _, size := range []int{1, 7, 333} {
		if got := s.feed(t, triggerOf(t, c, 1, 0), 0, 20000, size); !slices.Equal(got, whole) {
			t.Errorf("blocks of %d fire %v, not %v", size, got, whole)
		}
	}
	for i, f := range whole {
		for kept := range 2 {
			if got := s.feed(t, triggerOf(t, c, 1, 0), 0, int(f.Sample)+kept, 20000); !slices.Equal(got, whole[:i+kept]) {
				t.Errorf("the first %d samples fire %v", int(f.Sample)+kept, got)
			}
		}
	}
}

func TestTriggerPassesOverFaults(t *testing.T) {
	for name, test := range map[string]struct {
		spoil  func(x []float64, peak int)
		counts acsc.TriggerCounts
	}{
		"NaN":   {func(x []float64, peak int) { x[peak-60] = math.NaN() }, acsc.TriggerCounts{Missing: 1, Withheld: 1}},
		"a pop": {func(x []float64, peak int) { x[peak-60] = 500 }, acsc.TriggerCounts{Clipped: 2, Withheld: 1}},
		"flat":  {func(x []float64, peak int) { clear(x[peak-360 : peak-60]) }, acsc.TriggerCounts{Missing: 293, Withheld: 1}},
		"a dropout to a value within the range": {
			func(x []float64, peak int) { copy(x[peak-20:], slices.Repeat([]float64{9}, 40)) }, acsc.TriggerCounts{Missing: 33, Withheld: 1},
		},
		"a rail": {func(x []float64, peak int) { copy(x[peak-50:], slices.Repeat([]float64{40}, 100)) }, acsc.TriggerCounts{Clipped: 100}},
		"a low rail": {
			func(x []float64, peak int) { copy(x[peak-70:], slices.Repeat([]float64{-6}, 10)) }, acsc.TriggerCounts{Clipped: 8, Withheld: 1},
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newCues(1, 1, 20, cueSpike(10, 8))
			trigger := triggerOf(t, s.calibrate(t, spikeTrigger), 1, 0)
			test.spoil(s.rows[0], s.events[5].Sample)
			expectFirings(t, s.feed(t, trigger, 0, 20000, 10), slices.Delete(s.events, 5, 6), -15, 5)
			if got := trigger.Counts(); got != test.counts {
				t.Errorf("counted %+v, want %+v", got, test.counts)
			}
		})
	}
	s := newCues(1, 1, 20, cueSpike(10, 8))
	trigger, resume := triggerOf(t, s.calibrate(t, spikeTrigger), 1, 0), s.events[5].Sample-60
	firings := slices.Concat(s.feed(t, trigger, 0, 5000, 10), s.feed(t, trigger, 2005, 6000, 10), s.feed(t, trigger, resume, 20000, 10))
	expectFirings(t, firings, slices.Delete(s.events, 5, 6), -15, 5)
	if got, want := trigger.Counts(), (acsc.TriggerCounts{Missing: int64(resume - 6000), Repeated: 2995, Withheld: 1}); got != want {
		t.Errorf("a repeat and a gap counted %+v, want %+v", got, want)
	}
}

func TestTriggerLeavesTheRefractoryTimeAndFiresNothingLate(t *testing.T) {
	s := newCues(1, 1, 60, cueRipple)
	c := s.calibrate(t, rippleTrigger)
	var want []acsc.Firing
	for _, f := range s.fire(t, c) {
		if len(want) == 0 || f.Sample-want[len(want)-1].Sample >= 1000 {
			want = append(want, f)
		}
	}
	if got := s.feed(t, triggerOf(t, c, 1, time.Second), 0, 60000, 100); !slices.Equal(got, want) || len(got) > 45 {
		t.Errorf("fired %v, want %v", got, want)
	}
}

func TestTriggerTellsAChosenAtomFromALargerOne(t *testing.T) {
	onChannels := func(gains ...float64) func(*rand.Rand) cueWave {
		return func(*rand.Rand) cueWave {
			return func(c int, ms float64) float64 { return gains[c] * cueSpike(1, 8)(nil)(c, ms) }
		}
	}
	s, later := newCues(1, 3, 60, onChannels(8, 1, 0), onChannels(12, 14, 0)), newCues(2, 3, 60, onChannels(8, 1, 0), onChannels(12, 14, 0))
	clear(s.rows[2]) // a dead channel is left out
	clear(later.rows[2])
	for atom := range 2 {
		settings := spikeTrigger
		settings.Atoms = []int{atom}
		own := slices.DeleteFunc(slices.Clone(later.events), func(e acsc.DetectedEvent) bool { return e.Atom != atom })
		expectFirings(t, later.fire(t, s.calibrate(t, settings)), own, -15, 15)
	}
}

func TestTriggerDoesNotAllocate(t *testing.T) {
	s := newCues(1, 1, 20, cueRipple)
	trigger, firings, first := triggerOf(t, s.calibrate(t, rippleTrigger), 1, 0), make([]acsc.Firing, 0, 100), int64(0)
	allocations := testing.AllocsPerRun(2, func() {
		firings, _ = trigger.Feed(firings[:0], first, s.rows)
		first += 20000
	})
	if allocations > 0 || len(firings) != 19 {
		t.Errorf("%g allocations for %d firings", allocations, len(firings))
	}
}

func TestTriggerCalibrationOfFormat1StillFires(t *testing.T) {
	text, err := os.ReadFile("testdata/trigger-1.json")
	var c acsc.TriggerCalibration
	if err := errors.Join(err, json.Unmarshal(text, &c)); err != nil {
		t.Fatal(err)
	}
	s := newCues(2, 1, 20, cueSpike(10, 8))
	expectFirings(t, s.fire(t, &c), s.events, -15, 5)
	for change, reason := range map[[2]string]string{
		{`"Format":1`, `"Format":2`}: "upgrade", {`"Stride"`, `"x"`}: "damaged", {`"Taps"`, `"x"`}: "damaged", {`"Design"`, `"x"`}: "damaged",
	} {
		if err := json.Unmarshal([]byte(strings.Replace(string(text), change[0], change[1], 1)), &c); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%s: %v", change, err)
		}
	}
}

func TestTriggerRefusesBadInput(t *testing.T) {
	s := newCues(1, 1, 20, cueSpike(10, 8))
	c := s.calibrate(t, spikeTrigger)
	second := func(_ any, err error) error { return err }
	for reason, err := range map[string]error{
		"7 can be used": second(acsc.CalibrateTrigger(spikeTrigger, s.events[:7], 1000, s.rows...)),
		"0 can be used": second(acsc.CalibrateTrigger(spikeTrigger, s.events, 1000, make([]float64, 20000))),
		"outside":       second(acsc.CalibrateTrigger(spikeTrigger, s.events, 1000, s.rows[0][:5000])),
		"AtomLength":    second(acsc.CalibrateTrigger(acsc.TriggerSettings{}, s.events, 1000, s.rows...)),
		"no band":       second(acsc.CalibrateTrigger(rippleTrigger, s.events, 100, s.rows...)),
		"level":         second(c.NewTrigger(math.NaN(), 0)),
		"empty":         second(new(acsc.TriggerCalibration).NewTrigger(1, 0)),
		"2 rows":        second(triggerOf(t, c, 1, 0).Feed(nil, 0, make([][]float64, 2))),
	} {
		if err == nil || !strings.Contains(err.Error(), reason) || errors.Is(err, acsc.ErrFewEvents) != strings.HasSuffix(reason, "used") {
			t.Errorf("want %q, got %v", reason, err)
		}
	}
}

func ExampleTrigger() {
	known, live := newCues(1, 1, 60, cueRipple), newCues(2, 1, 4, cueRipple) // events such as Detect returns
	settings := acsc.TriggerSettings{Highpass: 80, Lowpass: 250, AtomLength: 150 * time.Millisecond}
	calibration, _ := acsc.CalibrateTrigger(settings, known.events, 1000, known.rows...)
	trigger, _ := calibration.NewTrigger(1, 0)

	var firings []acsc.Firing
	for first := 0; first < 4000; first += 10 {
		firings, _ = trigger.Feed(firings, int64(first), [][]float64{live.rows[0][first : first+10]})
	}
	for i, firing := range firings {
		fmt.Println("before the peak:", int(firing.Sample) < live.events[i].Sample)
	}
	// Output:
	// before the peak: true
	// before the peak: true
	// before the peak: true
}
