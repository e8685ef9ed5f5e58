// Command detect prints the events in one channel at 250 Hz, which it reads from standard input as a JSON array.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"

	"github.com/acscflow/acscflow/acsc"
)

func main() {
	var samples []float64
	if err := json.NewDecoder(os.Stdin).Decode(&samples); err != nil {
		log.Fatal(err)
	}
	found, err := acsc.Detect(context.Background(), acsc.DetectSettings{}, 250, samples)
	if err != nil {
		log.Fatal(err)
	}
	for _, event := range found.Events {
		fmt.Printf("%.3f s  atom %d  amplitude %.4g  score %.1f\n", event.Seconds, event.Atom, event.Amplitude, event.Score)
	}
}
