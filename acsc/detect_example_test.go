package acsc_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/acscflow/acscflow/acsc"
)

func ExampleDetect() {
	// A minute at 250 Hz, with a dip of 80 µV every two seconds, in noise of 5 µV.
	signal, noise := make([]float64, 60*250), rand.New(rand.NewPCG(1, 2))
	for i := range signal {
		signal[i] = 5*noise.NormFloat64() - 80*math.Exp(-math.Pow(float64(i%500-250)/5, 2))
	}

	found, err := acsc.Detect(context.Background(), acsc.DetectSettings{}, 250, signal)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(found.Atoms), "atom,", len(found.Events), "events")
	for _, event := range found.Events[:3] {
		fmt.Printf("%.1f s\n", event.Seconds)
	}
	// Output:
	// 1 atom, 30 events
	// 1.0 s
	// 3.0 s
	// 5.0 s
}
