package main

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	// llvm-mca charges a call for a callee that it cannot see. Here the callee's instructions follow.
	calls       = strings.NewReplacer("\tbl\t", "\tb\t", "\tblr\t", "\tbr\t")
	totalCycles = regexp.MustCompile(`Total Cycles:\s+(\d+)`)
)

// disassemble returns the windows as source for llvm-mca, each a region of its own, and how many instructions they hold.
func disassemble(windows [][]uint32) (source string, instructions int, err error) {
	var encoded, regions strings.Builder
	for _, window := range windows {
		for _, w := range window {
			fmt.Fprintln(&encoded, byte(w), byte(w>>8), byte(w>>16), byte(w>>24))
		}
		instructions += len(window)
	}
	text, err := output(encoded.String(), "llvm-mc"+*llvm, "--disassemble", "-triple=aarch64", "-mattr=+lse")
	if err != nil {
		return "", 0, err
	}
	lines := strings.SplitAfter(strings.TrimPrefix(calls.Replace(text), "\t.text\n"), "\n")
	if len(lines)-1 != instructions {
		return "", 0, fmt.Errorf("llvm-mc read %d of %d instructions", len(lines)-1, instructions)
	}
	for _, window := range windows {
		fmt.Fprintf(&regions, "# LLVM-MCA-BEGIN\n%s# LLVM-MCA-END\n", strings.Join(lines[:len(window)], ""))
		lines = lines[len(window):]
	}
	return regions.String(), instructions, nil
}

// cycles returns how long llvm-mca's model of a core takes over all the regions of source.
func cycles(source, core string) (total int, err error) {
	report, err := output(source, "llvm-mca"+*llvm, "-mtriple=aarch64", "-mcpu="+core, "-iterations=1",
		"-all-views=false", "-summary-view", "-skip-unsupported-instructions=lack-sched") // a rare atomic
	if err != nil {
		return 0, err
	}
	for _, match := range totalCycles.FindAllStringSubmatch(report, -1) {
		n, _ := strconv.Atoi(match[1]) // digits
		total += n
	}
	if total == 0 {
		return 0, fmt.Errorf("llvm-mca reports no cycles for %s", core)
	}
	return total, nil
}
