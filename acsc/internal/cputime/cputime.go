//go:build unix

// Package cputime is the benchmarks' clock, which other work on the machine hardly affects.
package cputime

import "syscall"

// Seconds is the CPU time that the process has used.
func Seconds() float64 {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		panic(err) // only wrong arguments make it fail
	}
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}
