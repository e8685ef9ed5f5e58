package stable_test

import (
	"fmt"
	"log"

	"github.com/acscflow/acscflow/acsc/stable"
)

// A residual of ten times the noise scale counts for about 1% of a small one.
func ExampleTable() {
	table, err := stable.NewTable(1.2)
	if err != nil {
		log.Fatal(err)
	}
	for _, u := range []float64{0, 1, 10} {
		fmt.Printf("u = %2.0f: ω = %.4f, relative %.4f\n", u, table.Omega(u), table.Relative(u*u))
	}
	// Output:
	// u =  0: ω = 2.3553, relative 1.0000
	// u =  1: ω = 1.3341, relative 0.5664
	// u = 10: ω = 0.0223, relative 0.0095
}
