// Command gen writes the amd64 assembly of package kernel. It is a module of its own, so that
// avo is no dependency of the product.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("!purego")
	for _, f := range []format{avx2Single, avx2Double, avx512Single, avx512Double} {
		correlate(f)
	}
	spin(avx2Single)
	spin(avx512Single)
	elementwise()
	searches()
	weights()
	fourier()
	build.Generate()
}

// format is a vector width and a precision.
type format struct {
	suffix string
	// size is the bytes in a number, and lanes the numbers in a vector.
	size, lanes int
}

var (
	avx2Single   = format{"AVX2", 4, 8}
	avx2Double   = format{"64AVX2", 8, 4}
	avx512Single = format{"AVX512", 4, 16}
	avx512Double = format{"64AVX512", 8, 8}
)

func (f format) bytes() int { return f.size * f.lanes }

func (f format) vector() reg.VecVirtual {
	if f.bytes() == 64 {
		return build.ZMM()
	}
	return build.YMM()
}

func (f format) zeros(n int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, n)
	for i := range vectors {
		v := f.vector()
		if vectors[i] = v; f.bytes() == 64 {
			build.VPXORD(v, v, v)
		} else {
			build.VXORPS(v, v, v)
		}
	}
	return vectors
}

func (f format) load(from operand.Mem) reg.VecVirtual {
	v := f.vector()
	build.VMOVUPS(from, v)
	return v
}

func (f format) broadcast(from operand.Op) reg.VecVirtual {
	v := f.vector()
	if f.size == 4 {
		build.VBROADCASTSS(from, v)
	} else {
		build.VBROADCASTSD(from, v)
	}
	return v
}

// addProduct is sum += a·b.
func (f format) addProduct(a, b, sum operand.Op) {
	if f.size == 4 {
		build.VFMADD231PS(a, b, sum)
	} else {
		build.VFMADD231PD(a, b, sum)
	}
}

// function starts a function whose signature follows its name.
func function(name, signature string) {
	build.TEXT(name, build.NOSPLIT, "func"+signature)
	build.Pragma("noescape")
}

func leave() {
	build.VZEROUPPER()
	build.RET()
}

func base(slice string) operand.Mem {
	return operand.Mem{Base: build.Load(build.Param(slice).Base(), build.GP64())}
}

func length(slice string) reg.Register { return build.Load(build.Param(slice).Len(), build.GP64()) }

func integer(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// scalar broadcasts a parameter, straight from memory: build.Load would use SSE, which stalls amid AVX.
func (f format) scalar(name string) reg.VecVirtual {
	parameter, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return f.broadcast(parameter.Addr)
}

func clone(r reg.Register) reg.Register {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

func advance(bytes int, pointers ...operand.Mem) {
	for _, p := range pointers {
		build.ADDQ(operand.I32(bytes), p.Base)
	}
}

// consume repeats body, taking step from left each time, while left is at least step.
func consume(label string, left reg.Register, step int, body func()) {
	build.CMPQ(left, operand.I32(step))
	build.JL(operand.LabelRef(label + "_done"))
	build.Label(label)
	body()
	build.SUBQ(operand.I32(step), left)
	build.CMPQ(left, operand.I32(step))
	build.JGE(operand.LabelRef(label))
	build.Label(label + "_done")
}

// repeat runs body n times, n > 0.
func repeat(label string, n int, body func()) {
	left := build.GP64()
	build.MOVQ(operand.I32(n), left)
	build.Label(label)
	body()
	build.DECQ(left)
	build.JNZ(operand.LabelRef(label))
}
