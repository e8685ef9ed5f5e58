package main

import (
	"fmt"
	"log"
	"strings"
)

// register is a general register.
type register int

func (r register) String() string { return fmt.Sprint("R", int(r)) }

// vector is one of the 32 registers of 16 bytes.
type vector int

// String names the vector as loads and stores of it do.
func (v vector) String() string { return fmt.Sprint("F", int(v)) }

// as names the vector with an arrangement of its lanes, such as S4.
func (v vector) as(arrangement string) string { return fmt.Sprintf("V%d.%s", int(v), arrangement) }

// taken is the registers in use.
var taken struct {
	registers int
	vectors   uint32
}

// scoped runs body, and frees the registers that it took.
func scoped(body func()) {
	before := taken
	body()
	taken = before
}

func newRegister() register {
	// R16 and R17 are the linker's, and R18 the system's.
	if taken.registers == 16 {
		log.Fatal("out of general registers")
	}
	taken.registers++
	return register(taken.registers - 1)
}

// newVectors returns n vectors in a row, as one load or store of several needs them.
func newVectors(n int) (vectors []vector) {
	for first := 0; first+n <= 32; first++ {
		row := uint32(1<<n-1) << first
		if taken.vectors&row != 0 {
			continue
		}
		taken.vectors |= row
		for i := range n {
			vectors = append(vectors, vector(first+i))
		}
		return vectors
	}
	log.Fatal("out of vectors")
	return nil
}

func newVector() vector { return newVectors(1)[0] }

func free(vectors ...vector) {
	for _, v := range vectors {
		taken.vectors &^= 1 << v
	}
}

func zeros(n int) []vector {
	vectors := newVectors(n)
	for _, v := range vectors {
		emit("VMOVI $0, %s", v.as("B16"))
	}
	return vectors
}

// list names up to four vectors in a row.
func list(vectors []vector) string {
	names := make([]string, len(vectors))
	for i, v := range vectors {
		names[i] = v.as("B16")
	}
	return "[" + strings.Join(names, ", ") + "]"
}
