package stable

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

func table(t testing.TB, alpha float64) *Table {
	t.Helper()
	table, err := NewTable(alpha)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func near(got, want, tolerance float64) bool { return math.Abs(got/want-1) <= tolerance }

func TestTableMatchesReference(t *testing.T) {
	file, err := os.Open(testenv.Shared(t, "reference/omega.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatalf("%d rows, error %v", len(rows), err)
	}
	worst := 0.0
	for _, row := range rows[1:] {
		var v [3]float64
		for i := range v {
			if v[i], err = strconv.ParseFloat(row[i], 64); err != nil {
				t.Fatal(err)
			}
		}
		got := table(t, v[0]).Omega(v[1])
		worst = max(worst, math.Abs(got/v[2]-1))
		if !near(got, v[2], 1e-5) {
			t.Errorf("α = %v: ω(%v) = %v, want %v", v[0], v[1], got, v[2])
		}
	}
	t.Logf("largest relative error: %.1e", worst)
}

func TestClosedForms(t *testing.T) {
	for u := 1e-9; u < 1e30; u *= 1.07 {
		if got, want := table(t, 1).Omega(-u), 4/(1+2*u*u); !near(got, want, 1e-6) {
			t.Fatalf("Cauchy: ω(%v) = %v, want %v", u, got, want)
		}
		if got := table(t, 2).Omega(u); got != 1 {
			t.Fatalf("Gaussian: ω(%v) = %v, want 1", u, got)
		}
	}
	for _, alpha := range []float64{0.1, 0.3, 0.7, 1.001, 1.5, 1.9999} {
		if got, want := table(t, alpha).Omega(0), 2*math.Gamma(3/alpha)/math.Gamma(1/alpha); !near(got, want, 1e-6) {
			t.Errorf("α = %v: ω(0) = %v, want %v", alpha, got, want)
		}
		if got, want := table(t, alpha).Omega(1e100), (1+alpha)*1e-200; !near(got, want, 1e-3) {
			t.Errorf("α = %v: tail = %v, want %v", alpha, got, want)
		}
	}
}

func TestWeightsFallFromOneAtAnyAlpha(t *testing.T) {
	for _, alpha := range []float64{5e-324, 1e-6, 0.02, 0.07, 0.5, 0.999, 1.2, 1.99, 2 - 2e-9, 2 - 1e-15} {
		table, previous := table(t, alpha), 1.0
		for uSquared := 1e-70; uSquared < 1e70; uSquared *= 1.013 {
			w := table.Relative(uSquared)
			if !(w > 0 && w <= 1+1e-9 && w <= previous*(1+1e-6)) {
				t.Fatalf("α = %v: weight %v after %v at u² = %v", alpha, w, previous, uSquared)
			}
			previous = w
		}
	}
}

func TestLongChainsConvergeToTable(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, alpha := range []float64{0.8, 1.2, 1.8, 2} {
		sampler, err := NewSampler(alpha, 300_000, 1000)
		if err != nil {
			t.Fatal(err)
		}
		for _, u := range []float64{0.5, 2, 5} {
			got, _ := sampler.Omega(rng, u, 0)
			if want := table(t, alpha).Omega(u); !near(got, want, 0.04) {
				t.Errorf("α = %v: the chain gives ω(%v) = %v, the table %v", alpha, u, got, want)
			}
		}
	}
}

func TestNoiseHasItsCharacteristicFunction(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	const draws = 100_000
	for _, alpha := range []float64{0.5, 1, 1.2, 1.9, 2} {
		for _, at := range []float64{0.3, 2} {
			mean := 0.0
			for range draws {
				mean += math.Cos(at*Noise(rng, alpha)) / draws
			}
			if want := math.Exp(-math.Pow(at/math.Sqrt2, alpha)); !(math.Abs(mean-want) < 0.008) {
				t.Errorf("α = %v: E cos(%v x) = %v, want %v", alpha, at, mean, want)
			}
		}
	}
}

func TestImpossibleSettingsAreRefused(t *testing.T) {
	for _, alpha := range []float64{0, -1, 2.01, math.NaN(), math.Inf(1)} {
		if _, err := NewTable(alpha); err == nil {
			t.Errorf("NewTable took α = %v", alpha)
		}
		if _, err := NewSampler(alpha, 10, 5); err == nil {
			t.Errorf("NewSampler took α = %v", alpha)
		}
	}
	if _, err := NewSampler(1.2, 5, 5); err == nil {
		t.Error("NewSampler took a chain that is all burn-in")
	}
}

func BenchmarkTabulate(b *testing.B) {
	for b.Loop() {
		tabulate(1.5)
	}
}

func BenchmarkRelative(b *testing.B) {
	table, uSquared := table(b, 1.5), 0.0
	for b.Loop() {
		uSquared += 1e-6
		table.Relative(uSquared)
	}
}
