package main

import (
	"encoding/binary"
	"fmt"
	"log"
	"slices"
	"strings"

	"golang.org/x/arch/arm64/arm64asm"
)

// format is a precision.
type format struct {
	suffix string
	// size is the bytes in a number, and lanes the numbers in a vector.
	size, lanes int
	// letter stands for one number in mnemonics and arrangements.
	letter string
}

var (
	single = format{"NEON", 4, 4, "S"}
	double = format{"64NEON", 8, 2, "D"}
)

func (f format) arrangement() string { return fmt.Sprint(f.letter, f.lanes) }

// opcode is an instruction that Go's assembler lacks, as the Arm manual encodes it with every operand zero.
type opcode struct {
	name string
	bits uint32
}

// On three vectors.
var (
	fadd  = opcode{"fadd", 0x4e20d400}
	fsub  = opcode{"fsub", 0x4ea0d400}
	fmul  = opcode{"fmul", 0x6e20dc00}
	fmla  = opcode{"fmla", 0x4e20cc00}
	fmls  = opcode{"fmls", 0x4ea0cc00}
	fmax  = opcode{"fmax", 0x4e20f400}
	fmin  = opcode{"fmin", 0x4ea0f400}
	faddp = opcode{"faddp", 0x6e20d400}
	fmaxp = opcode{"fmaxp", 0x6e20f400}
	fcmge = opcode{"fcmge", 0x6e20e400}
	fcmgt = opcode{"fcmgt", 0x6ea0e400}
)

// byElement holds the forms whose last operand is one lane.
var byElement = map[opcode]uint32{fmul: 0x4f809000, fmla: 0x4f801000, fmls: 0x4f805000}

// On two vectors. A conversion's first form has the lower two of four singles, and its second the upper.
var (
	fcvtn = [2]opcode{{"fcvtn", 0x0e616800}, {"fcvtn2", 0x4e616800}}
	fcvtl = [2]opcode{{"fcvtl", 0x0e617800}, {"fcvtl2", 0x4e617800}}
	fmaxv = opcode{"fmaxv", 0x6e30f800}
)

// ucvtf converts to doubles from fixed-point numbers with so many bits after the point.
func ucvtf(fractionBits uint32) opcode { return opcode{"ucvtf", 0x6f00e400 | (128-fractionBits)<<16} }

// emit writes the instruction as a word. Its comment comes from a disassembler, which so checks the encoding.
func (o opcode) emit(dst, a vector) {
	word := o.bits | uint32(a)<<5 | uint32(dst)
	decoded, err := arm64asm.Decode(binary.LittleEndian.AppendUint32(nil, word))
	text := arm64asm.GNUSyntax(decoded)
	if err != nil || !strings.HasPrefix(text, o.name+" ") {
		log.Fatalf("%#x is %q, not %s: %v", word, text, o.name, err)
	}
	emit("WORD $%#08x // %s", word, text)
}

// operand is a vector, or an element.
type operand interface {
	encode(f format, o opcode) uint32
}

func (v vector) encode(_ format, o opcode) uint32 { return o.bits | uint32(v)<<16 }

// element is one lane of a vector, as a factor for every lane of another.
type element struct {
	vector vector
	lane   int
}

func (e element) encode(f format, o opcode) uint32 {
	quarter := uint32(e.lane * f.size / 4)
	return byElement[o] | uint32(e.vector)<<16 | quarter>>1<<11 | quarter&1<<21
}

// do emits dst = a ∘ b, or dst ± a·b for fmla and fmls.
func (f format) do(o opcode, dst, a vector, b operand) {
	opcode{o.name, b.encode(f, o) | uint32(f.size/8)<<22}.emit(dst, a)
}

// result is do into a new vector.
func (f format) result(o opcode, a vector, b operand) vector {
	dst := newVector()
	f.do(o, dst, a, b)
	return dst
}

// fold combines vectors by pairs into the first, so that the steps need not wait for each other.
func (f format) fold(o opcode, vectors []vector) vector {
	for n := len(vectors) / 2; n > 0; n /= 2 {
		for i := range n {
			f.do(o, vectors[i], vectors[i], vectors[n+i])
		}
	}
	return vectors[0]
}

// native emits dst = a ∘ b for an instruction that Go's assembler has.
func native(mnemonic, arrangement string, dst, a, b vector) {
	emit("%s %s, %s, %s", mnemonic, b.as(arrangement), a.as(arrangement), dst.as(arrangement))
}

func copied(v vector) vector {
	c := newVector()
	emit("VMOV %s, %s", v.as("B16"), c.as("B16"))
	return c
}

// spread sets every lane of dst to one of v.
func (f format) spread(dst, v vector, lane int) {
	emit("VDUP %s[%d], %s", v.as(f.letter), lane, dst.as(f.arrangement()))
}

// broadcast returns a vector with the number at an address in every lane.
func (f format) broadcast(address string) vector {
	v := newVector()
	emit("FMOV%s %s, %v", f.letter, address, v)
	f.spread(v, v, 0)
	return v
}

// filled returns a vector with a register's 64 bits in each half.
func filled(r register) vector {
	v := newVector()
	emit("VDUP %v, %s", r, v.as("D2"))
	return v
}

// partial names the move of less than a vector, by its bytes. Such a load clears the other lanes.
var partial = map[int]string{4: "FMOVS", 8: "FMOVD"}

// load returns so many numbers, and moves the pointer past them.
func (f format) load(from register, values int) []vector {
	vectors := newVectors((values + f.lanes - 1) / f.lanes)
	if values < f.lanes {
		emit("%s.P %d(%v), %v", partial[values*f.size], values*f.size, from, vectors[0])
		return vectors
	}
	for row := range slices.Chunk(vectors, 4) {
		emit("VLD1.P %d(%v), %s", 16*len(row), from, list(row))
	}
	return vectors
}

// store is the reverse of load.
func (f format) store(to register, values int, vectors []vector) {
	if values < f.lanes {
		emit("%s.P %v, %d(%v)", partial[values*f.size], vectors[0], values*f.size, to)
		return
	}
	for row := range slices.Chunk(vectors, 4) {
		emit("VST1.P %s, %d(%v)", list(row), 16*len(row), to)
	}
}

// loadPair returns the two vectors at an offset in bytes.
func loadPair(from register, offset int) (first, second vector) {
	first, second = newVector(), newVector()
	emit("FLDPQ %d(%v), (%v, %v)", offset, from, first, second)
	return first, second
}
