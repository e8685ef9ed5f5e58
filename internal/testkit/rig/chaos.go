package rig

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const (
	killsPerFile   = 10
	secondsPerKill = 12 // of the followed recording: more than a trial
	calmRounds     = 12 // follow the kills, and give the sink the commits that a merge needs
)

// Chaos kills a pipeline's processes at random while a growing file and a series of whole ones flow through it.
// With a frozen dictionary the tables must equal an undisturbed run's. Without, each trial must be there once.
// A subscriber must get the events of the table either way.
func Chaos(t testing.TB, kills int, frozen bool, seed uint64) {
	var settings []string
	if frozen {
		settings = Frozen(t)
	}
	chaos(t, kills, frozen, seed, settings, func(seconds int, seed uint64) Signal { return Simulate(t, 250, 3, seconds, seed) })
}

// ChaosOfAGroup is Chaos for channels that are one group.
func ChaosOfAGroup(t testing.TB, channels, kills int, frozen bool, seed uint64) {
	simulate := func(seconds int, seed uint64) Signal {
		return Simulate(t, 250, 1, seconds, seed).Spread(channels, seed)
	}
	settings := []string{"--group", "all"}
	if frozen {
		s := simulate(60, 1000)
		settings = []string{"--freeze", "--dictionary", s.Run(t, append(settings, s.File(t, "training"))...)}
	}
	chaos(t, kills, frozen, seed, settings, simulate)
}

func chaos(t testing.TB, kills int, frozen bool, seed uint64, settings []string, simulate func(seconds int, seed uint64) Signal) {
	p := Started(t, append([]string{"--queue-size", "4MiB"}, settings...)...)
	tail := p.Command("tail", "--replay", "--json").Start()
	// An ingest that stays dead for --stall ends a stretch, which rightly moves the seams.
	stages := p.StartStages("segmenter --stall 1h", "segmenter --stall 1h", "fitter", "fitter", "fitter", "sink --roll-every 20ms") // so that it often compacts
	kinds := [][]*Process{nil, stages[:2], stages[2:5], stages[5:], {p.Broker}}                                                     // the first is for the ingests

	grown := simulate((kills+1+calmRounds)*secondsPerKill, seed)
	paths, signals := []string{filepath.Join(t.TempDir(), "grown.bin")}, map[string]Signal{"grown": grown}
	file, err := os.Create(paths[0])
	Check(t, err)
	defer file.Close()
	grow := func(second int) {
		_, err := file.Write(grown.Frames(second*grown.Rate, (second+1)*grown.Rate))
		Check(t, err)
	}
	for second := range secondsPerKill {
		grow(second)
	}
	ingests := []*Process{p.Ingest(paths[0], grown, "--follow", "--stop", fmt.Sprint(grown.Len()/grown.Rate)).Start()}

	rng, killed, turns := rand.New(rand.NewPCG(seed, 0)), map[string]int{}, []int{}
	for kill := range kills {
		if kill%killsPerFile == 0 {
			name := fmt.Sprint("whole", kill/killsPerFile)
			signals[name] = simulate(300, seed+uint64(kill)+1)
			paths = append(paths, signals[name].File(t, name))
			ingests = append(ingests, p.Ingest(paths[len(paths)-1], grown, "--chunk", "250").Start())
		}
		pause := time.Duration(rng.IntN(70)) * time.Millisecond
		for second := range secondsPerKill {
			time.Sleep(pause)
			grow((kill+1)*secondsPerKill + second)
		}
		if len(turns) == 0 { // each kind is hit equally often
			turns = rng.Perm(len(kinds))
		}
		kinds[0] = running(t, ingests)
		victim := kinds[turns[0]][rng.IntN(len(kinds[turns[0]]))]
		turns = turns[1:]
		if victim.Kill(); victim.Wait() > 0 {
			t.Fatalf("%s had failed by itself", victim)
		}
		victim.Start()
		killed[strings.Replace(filepath.Base(victim.Path), "acscflow", "broker", 1)]++
	}
	merged := func() int {
		files, _ := filepath.Glob(filepath.Join(p.Out, "events", "*", "*-*.parquet")) // the pattern is sound
		return len(files)
	}
	commits := func() int { return strings.Count(stages[5].Log(), `"stored"`) }
	for round := range calmRounds {
		before := commits()
		for second := range secondsPerKill {
			grow((kills+1+round)*secondsPerKill + second)
		}
		Await(t, "a commit", func() bool { return merged() > 0 || commits() > before })
	}
	Await(t, "the sink to merge files", func() bool { return merged() > 0 })
	for _, ingest := range ingests {
		ingest.Succeeds()
	}

	tables := p.Finish()
	t.Logf("kills: %v; %d trials and %d events in %d recordings", killed, len(tables.Weights), len(tables.Events), len(paths))
	t.Logf("%d commits; merged files of events: %d", commits(), merged())
	tables.Consistent()
	for name, signal := range signals {
		tables.Covers(name, signal)
	}
	SameRows(t, "the subscriber's events", Printed(tail, len(tables.Events)), tables.Events)
	if frozen {
		tables.Equal(ReadTables(t, grown.Run(t, append(paths, settings...)...)))
	}
}

// running leaves out the ingests that have sent their files.
func running(t testing.TB, ingests []*Process) (left []*Process) {
	t.Helper()
	for _, ingest := range ingests {
		if ingest.Running() {
			left = append(left, ingest)
		} else {
			ingest.Succeeds()
		}
	}
	return left
}
