package acsc_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

// Each test here is a small recording of a kind that has misled detectors. Every event counts.

// bell is a wave's height, and its centre and standard deviation in seconds.
type bell struct{ height, centre, sd float64 }

// scene is a simulated recording, with the times of its events in samples.
type scene struct {
	rng       *rand.Rand
	rate      float64
	signal    []float64
	truth     []int
	length    int     // of an atom
	highpass  float64 // in Hz
	tolerance float64 // in seconds
	// ignored reports the samples at which events are not scored.
	ignored func(sample int) bool
}

func newScene(t *testing.T, seed uint64, rate, seconds, atomSeconds, white, pink float64) *scene {
	s := &scene{rng: rand.New(rand.NewPCG(seed, 7)), rate: rate, length: int(atomSeconds * rate), highpass: 1, tolerance: atomSeconds / 7}
	s.signal = whiteNoise(int(rate*seconds), white, seed)
	if pink > 0 {
		coloured, _ := simulate(t, sim.RecordingSettings{Length: len(s.signal), Noise: pink, Pink: true, Seed: seed})
		for i, v := range coloured {
			s.signal[i] += v
		}
	}
	return s
}

func (s *scene) uniform(low, high float64) float64 { return low + (high-low)*s.rng.Float64() }

// add adds a function of the time since at, within reach seconds of it.
func (s *scene) add(at, reach float64, wave func(t float64) float64) {
	for i := max(int((at-reach)*s.rate), 0); i < min(int((at+reach)*s.rate), len(s.signal)); i++ {
		s.signal[i] += wave(float64(i)/s.rate - at)
	}
}

func (s *scene) addBells(at, gain float64, bells []bell) {
	for _, b := range bells {
		s.add(at+b.centre, 5*b.sd, func(t float64) float64 { return gain * b.height * math.Exp(-t*t/(2*b.sd*b.sd)) })
	}
}

func (s *scene) addBurst(at, height, hz, seconds float64) {
	phase := s.uniform(0, 2*math.Pi)
	s.add(at, seconds/2, func(t float64) float64 {
		return height * math.Pow(math.Cos(math.Pi*t/seconds), 2) * math.Cos(2*math.Pi*hz*t+phase)
	})
}

// every calls occur about once a period from start on, and notes each time as an event.
func (s *scene) every(start, period, jitter float64, occur func(at float64)) {
	for at := start + period; at < float64(len(s.signal))/s.rate-period; at += period * s.uniform(1-jitter, 1+jitter) {
		occur(at)
		s.truth = append(s.truth, int(at*s.rate))
	}
}

// scaleFrom multiplies the signal from a time on.
func (s *scene) scaleFrom(seconds, gain float64) {
	for i := int(seconds * s.rate); i < len(s.signal); i++ {
		s.signal[i] *= gain
	}
}

var (
	normalBeat = []bell{{0.13, -0.17, 0.022}, {-0.1, -0.028, 0.008}, {1, 0, 0.01}, {-0.22, 0.028, 0.009}, {0.27, 0.25, 0.045}}
	broadSpike = []bell{{-1, 0, 1.3e-4}, {0.33, 4.5e-4, 2.6e-4}}
	thinSpike  = []bell{{0.25, -1.8e-4, 8e-5}, {-1, 0, 8e-5}, {0.45, 2.2e-4, 1.2e-4}}
)

func heart(t *testing.T, seed uint64, bpm float64, beat []bell) *scene {
	s := newScene(t, seed, 250, 120, 0.5, 0.008, 0.02)
	s.every(0, 60/bpm, 0.05, func(at float64) { s.addBells(at, s.uniform(0.9, 1.1), beat) })
	return s
}

func microelectrode(t *testing.T, seed uint64) *scene {
	s := newScene(t, seed, 20_000, 8, 0.003, 5, 8)
	s.highpass = 300
	return s
}

func spindles(t *testing.T, seed uint64, from float64) *scene {
	s := newScene(t, seed, 100, 600, 1, 0, 15)
	s.highpass, s.tolerance = 11, 0.5
	s.every(from, 10, 0.5, func(at float64) { s.addBurst(at, s.uniform(30, 45), s.uniform(12.5, 13.5), s.uniform(0.9, 1.6)) })
	return s
}

var scenes = map[string]func(*testing.T, uint64) *scene{
	"wide beats": func(t *testing.T, seed uint64) *scene {
		return heart(t, seed, 70, []bell{{0.13, -0.2, 0.025}, {0.9, 0, 0.028}, {0.6, 0.055, 0.022}, {-0.45, 0.29, 0.06}})
	},
	"T waves taller than the beat": func(t *testing.T, seed uint64) *scene {
		return heart(t, seed, 70, append(normalBeat[:4:4], bell{1.3, 0.22, 0.04}))
	},
	"a fast heart": func(t *testing.T, seed uint64) *scene { return heart(t, seed, 185, normalBeat[1:4]) },
	"a run of wide, fast beats": func(t *testing.T, seed uint64) *scene {
		s := newScene(t, seed, 250, 120, 0.5, 0.008, 0.02)
		s.every(0, 0.5, 0.05, func(at float64) { s.addBells(at, 1, []bell{{-1, 0, 0.025}, {0.4, 0.22, 0.06}}) })
		return s
	},
	"a pulse that fills the signal": func(t *testing.T, seed uint64) *scene { return pulse(t, seed, 0.85, 0.5) },
	"spikes that are little stronger than the threshold": func(t *testing.T, seed uint64) *scene {
		s := newScene(t, seed, 250, 300, 0.5, 1, 0)
		s.every(0, 3, 0.5, func(at float64) { s.addBells(at, 4.2, []bell{{1, 0, 0.008}}) })
		return s
	},
	"paced beats": func(t *testing.T, seed uint64) *scene {
		s := heart(t, seed, 62, []bell{{2, -0.07, 0.005}, {-1, 0, 0.032}, {0.4, 0.3, 0.06}})
		s.tolerance = 0.1
		return s
	},
	"clipped peaks": func(t *testing.T, seed uint64) *scene {
		s := heart(t, seed, 80, normalBeat)
		for i, v := range s.signal {
			s.signal[i] = min(v, 0.35)
		}
		return s
	},
	"electrode pops": func(t *testing.T, seed uint64) *scene {
		s := heart(t, seed, 70, normalBeat)
		for at := 15.0; at < 120; at += 30 {
			height := s.uniform(20, 100)
			s.add(at+15, 15, func(t float64) float64 { return height * math.Exp(-(t+15)/2) })
		}
		s.ignored = func(sample int) bool { return math.Abs(math.Mod(float64(sample)/s.rate, 30)-15) < 1 }
		return s
	},
	"wild samples": func(t *testing.T, seed uint64) *scene {
		s := heart(t, seed, 70, normalBeat)
		for range 60 {
			s.signal[s.rng.IntN(len(s.signal))] = -160
		}
		return s
	},
	"a fall in amplitude": func(t *testing.T, seed uint64) *scene {
		s := heart(t, seed, 70, normalBeat)
		s.scaleFrom(60, 0.25)
		return s
	},
	"a rise in amplitude": func(t *testing.T, seed uint64) *scene {
		s := heart(t, seed, 70, normalBeat)
		s.scaleFrom(60, 5)
		return s
	},
	"a noisy start": func(t *testing.T, seed uint64) *scene {
		s := heart(t, seed, 70, normalBeat)
		for i, v := range newScene(t, seed+1, 250, 40, 1, 0, 5).signal {
			s.signal[i] += v
		}
		s.ignored = func(sample int) bool { return sample < 42*250 }
		return s
	},
	"spindles": func(t *testing.T, seed uint64) *scene { return spindles(t, seed, 0) },
	"spindles after waking": func(t *testing.T, seed uint64) *scene {
		s := spindles(t, seed, 200)
		for at := 2.0; at < 198; at += 2 {
			s.addBurst(at, s.uniform(20, 45), s.uniform(9.4, 9.8), s.uniform(2, 4))
		}
		s.ignored = func(sample int) bool { return sample < 201*100 }
		return s
	},
	"a lead that is plugged in late": func(t *testing.T, seed uint64) *scene {
		s := spindles(t, seed, 200)
		copy(s.signal, whiteNoise(200*100, 0.4, seed+1))
		return s
	},
	"blinks in pairs": func(t *testing.T, seed uint64) *scene {
		s := newScene(t, seed, 128, 200, 1, 0, 15)
		blink := func(at float64) {
			stretch := s.uniform(0.7, 1.4)
			s.addBells(at, s.uniform(130, 260), []bell{{0.8, 0, 0.045 * stretch}, {0.35, 0.08 * stretch, 0.075 * stretch}})
		}
		s.every(0, 4, 0.4, blink)
		for i := 0; i < 40; i += 5 {
			s.truth = append(s.truth, s.truth[i]+70)
			blink(float64(s.truth[i]+70) / s.rate)
		}
		return s
	},
	"ripples": func(t *testing.T, seed uint64) *scene {
		s := newScene(t, seed, 1000, 90, 0.25, 0, 80)
		s.tolerance = 0.05
		s.every(0, 3, 0.4, func(at float64) { s.addBurst(at, s.uniform(150, 230), s.uniform(90, 110), s.uniform(0.11, 0.17)) })
		return s
	},
	"synaptic currents": func(t *testing.T, seed uint64) *scene {
		s := newScene(t, seed, 5000, 20, 0.04, 1, 2)
		s.every(0, 0.2, 0.9, func(at float64) {
			height := s.uniform(15, 90)
			s.add(at+0.035, 0.035, func(t float64) float64 { return height * (math.Exp(-(t+0.035)/0.008) - math.Exp(-(t+0.035)/0.0005)) })
		})
		return s
	},
	"a bursting unit": func(t *testing.T, seed uint64) *scene {
		s := microelectrode(t, seed)
		for at := 0.1; at < 7.9; at += s.uniform(0.1, 0.3) {
			for k := range 4 {
				at += s.uniform(0.0035, 0.006)
				s.addBells(at, 220*math.Pow(0.8, float64(k)), broadSpike)
				s.truth = append(s.truth, int(at*s.rate))
			}
		}
		return s
	},
	"colliding units": func(t *testing.T, seed uint64) *scene {
		s := microelectrode(t, seed)
		s.every(0, 0.05, 0.5, func(at float64) {
			switch turn := len(s.truth) % 6; {
			case turn < 2:
				s.addBells(at, 120, thinSpike)
			case turn == 2:
				second := at + s.uniform(0.0008, 0.0015)
				s.addBells(second, 120, thinSpike)
				s.truth = append(s.truth, int(second*s.rate))
				fallthrough
			default:
				s.addBells(at, 150, broadSpike)
			}
		})
		return s
	},
	"spikes between a stimulator's pulses": func(t *testing.T, seed uint64) *scene {
		s := microelectrode(t, seed)
		s.every(0, 0.05, 0.8, func(at float64) { s.addBells(at, 110, broadSpike) })
		for at := 0.02; at < 8; at += 0.04 {
			s.addBells(at, 3000, []bell{{1, -1e-4, 6e-5}, {-0.8, 1e-4, 6e-5}, {-0.05, 4e-4, 3e-4}})
		}
		s.ignored = func(sample int) bool { return sample%800 > 360 && sample%800 < 440 }
		return s
	},
	"snippets around spikes": func(t *testing.T, seed uint64) *scene {
		s := microelectrode(t, seed)
		s.every(0, 0.1, 0.8, func(at float64) { s.addBells(at, 110, broadSpike) })
		kept := make([]float64, len(s.signal))
		for _, peak := range s.truth {
			copy(kept[peak-10:peak+22], s.signal[peak-10:])
		}
		s.signal = kept
		return s
	},
	"three motor units": func(t *testing.T, seed uint64) *scene {
		s := newScene(t, seed, 10_000, 10, 0.008, 10, 10)
		units := [][]bell{
			{{160, -0.001, 0.0005}, {-450, 0, 0.0004}, {135, 0.0012, 0.0008}},
			{{300, 0, 0.0003}, {-180, 0.0008, 0.0005}},
			{{80, -0.0006, 0.0003}, {-200, 0, 0.00025}, {100, 0.0006, 0.0003}},
		}
		s.every(0, 0.03, 0.9, func(at float64) { s.addBells(at, 1, units[s.rng.IntN(3)]) })
		return s
	},
}

// pulse is a smooth wave with a second hump, as of blood pressure.
func pulse(t *testing.T, seed uint64, period, atomSeconds float64) *scene {
	s := newScene(t, seed, 100, 200, atomSeconds, 0.012, 0.02)
	s.every(0, period, 0.08, func(at float64) { s.addBells(at, s.uniform(0.95, 1.05), []bell{{1, 0, 0.08}, {0.45, 0.27, 0.11}}) })
	return s
}

func (s *scene) run(t *testing.T, settings acsc.Settings) outcome {
	settings.AtomLength, settings.Band = s.length, acsc.Band{RateHz: s.rate, LowHz: s.highpass}
	return runFile(t, settings, cut(t, s.signal, s.rate, s.highpass, s.length))
}

func TestEachOccurrenceIsOneTrustedEvent(t *testing.T) {
	skipIfShort(t)
	// In these, the first atoms depend most on the draw.
	moreSeeds := map[string]uint64{"a pulse that fills the signal": 8, "colliding units": 8}
	for name, makeScene := range scenes {
		for seed := range seeds(max(moreSeeds[name], 1)) {
			s := makeScene(t, seed)
			out := s.run(t, acsc.Settings{})
			truth, found := slices.Sorted(slices.Values(s.truth)), peaksOf(out.events, nil)
			doubted := peaksOf(out.events, func(e acsc.Event) bool { return e.Weight < 0.5 || e.Score < 5 })
			if s.ignored != nil {
				truth, found, doubted = slices.DeleteFunc(truth, s.ignored), slices.DeleteFunc(found, s.ignored), slices.DeleteFunc(doubted, s.ignored)
			}
			if score := f1(truth, found, int(s.tolerance*s.rate)); score < 0.97 || 20*len(doubted) > len(truth) {
				t.Errorf("%s, seed %d: F1 %.3f from %d events for %d; %d are doubted", name, seed, score, len(found), len(truth), len(doubted))
			}
		}
	}
}

func TestBackgroundGivesNoEvents(t *testing.T) {
	skipIfShort(t)
	for seed := range seeds(1) {
		pink := func() *scene { return newScene(t, seed, 250, 200, 0.5, 0, 10) }
		doubling, hum, narrow := pink(), pink(), newScene(t, seed, 100, 600, 1, 0, 15)
		doubling.scaleFrom(100, 2)
		hum.add(100, 100, func(t float64) float64 { return 60 * math.Sin(2*math.Pi*50.02*t) })
		narrow.highpass = 11
		bursts, tails, coarse := newScene(t, seed, 250, 600, 0.5, 0, 1), newScene(t, seed, 250, 600, 0.5, 1, 0), newScene(t, seed, 250, 600, 0.5, 0.3, 0)
		for at := 5.0; at < 595; at += 15 {
			bursts.add(at, bursts.uniform(0.15, 1.5), func(float64) float64 { return 6 * bursts.rng.NormFloat64() })
		}
		for i := range tails.signal {
			// Student's t with four degrees of freedom.
			tails.signal[i] /= math.Sqrt((tails.rng.ExpFloat64() + tails.rng.ExpFloat64()) / 2)
			coarse.signal[i] = math.Round(coarse.signal[i])
		}
		for name, s := range map[string]*scene{
			"1/f noise": pink(), "noise that doubles": doubling, "mains hum": hum, "the edge of a filter": narrow, "no unit": microelectrode(t, seed),
			"bursts of hiss": bursts, "heavy tails": tails, "a flickering last bit": coarse,
		} {
			if events := s.run(t, acsc.Settings{}).events; len(events) > 3 {
				t.Errorf("%s, seed %d: %d events", name, seed, len(events))
			}
		}
	}
}

func TestARunOfWaveformsDoesNotHideItself(t *testing.T) {
	s := newScene(t, 2, 200, 600, 1, 0, 15)
	for start := 30.0; start < 580; start += 70 {
		for at := start; at < start+7; at += s.uniform(0.32, 0.35) {
			s.addBells(at, s.uniform(180, 240), []bell{{-1, 0, 0.014}, {0.4, 0.04, 0.02}, {-0.8, 0.17, 0.05}})
			s.truth = append(s.truth, int(at*s.rate))
		}
	}
	// An atom of a second holds three spikes, so not each is an event.
	found := peaksOf(s.run(t, acsc.Settings{}).events, nil)
	if hits := matches(s.truth, found, 40); hits < len(s.truth)/4 || hits < len(found) {
		t.Errorf("%d of %d events lie on the %d spikes", hits, len(found), len(s.truth))
	}
}

func TestSettingsChangeWhatIsAnEvent(t *testing.T) {
	s := newScene(t, 1, 250, 120, 0.5, 0.05, 1)
	s.every(0, 2, 0.3, func(at float64) { s.addBells(at, float64(4+8*(len(s.truth)%2)), []bell{{1, 0, 0.008}}) })
	all, usual := len(s.truth), s.run(t, acsc.Settings{})
	if len(usual.last().Whitening.Filter) < s.length/2 || len(usual.events) < all*9/10 {
		t.Fatalf("%d of %d events, through a filter of %d taps", len(usual.events), all, len(usual.last().Whitening.Filter))
	}
	// A stored atom and an amplitude are in the signal's own domain.
	if tallest := slices.MaxFunc(usual.events, func(a, b acsc.Event) int { return int(a.Amplitude - b.Amplitude) }); math.Abs(tallest.Amplitude-12.5) > 2 {
		t.Errorf("the tallest event is %+v; 12 was planted", tallest)
	}
	for name, settings := range map[string]acsc.Settings{"threshold": {Threshold: 13}, "reg": {Reg: 0.6}, "lambda": {Lambda: 14}} {
		if n := len(s.run(t, settings).events); n < all*2/5 || n > all*3/5 {
			t.Errorf("a high %s leaves %d of %d events, of which half are large", name, n, all)
		}
	}
	if white := s.run(t, acsc.Settings{Background: acsc.BackgroundWhite}); white.last().Whitening.Filter != nil || len(white.events) >= len(usual.events) {
		t.Errorf("a white background gives a filter, or as many events in 1/f noise: %d", len(white.events))
	}
}
