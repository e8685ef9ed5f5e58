package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Of every windowEvery instructions, windowLength in a row are kept for the estimate of cycles.
const windowLength, windowEvery = 2_000, 200_000

// block is instructions that the emulator translated together, and so runs together.
type block struct {
	function string
	words    []uint32
}

// profile is what ran between the workload's two marks.
type profile struct {
	instructions int
	byFunction   map[string]int
	windows      [][]uint32
}

// readTrace reads QEMU's log of `-d in_asm,exec,nochain`. That lists a block when it is translated, and then
// has a line for each time that it runs:
//
//	IN: main.code
//	0x0007fe40:  f94003e0  ldr      x0, [sp]
//	Trace THREAD: HOST-ADDRESS [BASE/ADDRESS/FLAGS/FLAGS] main.code
func readTrace(log io.Reader) (*profile, error) {
	p := &profile{byFunction: map[string]int{}}
	blocks := map[uint64]*block{}
	var listed *block
	var thread []byte
	marks := 0
	lines := bufio.NewScanner(bufio.NewReaderSize(log, 1<<20))
	for lines.Scan() {
		switch line := lines.Bytes(); {
		case bytes.HasPrefix(line, []byte("IN: ")):
			listed = &block{function: string(line[len("IN: "):])}
		case bytes.HasPrefix(line, []byte("0x")) && listed != nil:
			var address uint64
			var word uint32
			if _, err := fmt.Sscanf(string(line), "0x%x: %x", &address, &word); err != nil {
				return nil, fmt.Errorf("QEMU lists an instruction as %q: %w", line, err)
			}
			if len(listed.words) == 0 {
				blocks[address] = listed
			}
			listed.words = append(listed.words, word)
		case bytes.HasSuffix(line, []byte("] main.mark")):
			marks++
			thread = bytes.Clone(line[:bytes.IndexByte(line, ':')+1])
		case marks == 1 && bytes.HasPrefix(line, thread):
			_, fields, _ := bytes.Cut(line, []byte("/"))
			field, _, _ := bytes.Cut(fields, []byte("/"))
			address, err := strconv.ParseUint(string(field), 16, 64)
			if err != nil || blocks[address] == nil {
				return nil, fmt.Errorf("QEMU ran a block that it did not list: %q", line)
			}
			p.add(blocks[address])
		}
	}
	if lines.Err() == nil && marks != 2 {
		return nil, errors.New("the trace does not hold the workload's two marks")
	}
	return p, lines.Err()
}

func (p *profile) add(b *block) {
	p.byFunction[b.function] += len(b.words)
	for _, word := range b.words {
		phase := p.instructions % windowEvery
		if phase == 0 {
			p.windows = append(p.windows, nil)
		}
		if last := len(p.windows) - 1; phase < windowLength {
			p.windows[last] = append(p.windows[last], word)
		}
		p.instructions++
	}
}

// shortName leaves out a function's import path and type arguments.
func shortName(function string) string {
	function, _, _ = strings.Cut(strings.TrimSuffix(function, ".abi0"), "[")
	return function[strings.LastIndexByte(function, '/')+1:]
}
