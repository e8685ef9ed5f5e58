// Command arm64 counts the instructions that coding a sample takes on arm64, with NEON and without, and
// estimates their cycles. It needs no ARM processor, but Debian's qemu-user-static and llvm-19:
//
//	go run ./bench/arm64
//
// The count is exact. The cycles are an estimate: llvm-mca takes every branch for predicted and every load
// for a hit in the first cache.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const workload = "github.com/acscflow/acscflow/bench/arm64/workload"

var (
	llvm   = flag.String("llvm", "-19", "`suffix` of llvm-mc and llvm-mca, of version 19 or later")
	cores  = flag.String("cores", "neoverse-n1,neoverse-v2", "`list` of llvm-mca's cores; empty estimates no cycles")
	thetas = flag.String("theta", "0,2", "`list` of amplitudes of the rhythm, in units of the noise")
	trials = flag.String("trials", "4", "`number` of trials to code")
	top    = flag.Int("top", 5, "`number` of the costliest functions to name")
)

func main() {
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	dir, err := os.MkdirTemp("", "acscflow-arm64")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	program := filepath.Join(dir, "workload")
	if _, err := output("", "env", "GOOS=linux", "GOARCH=arm64", "go", "build", "-o", program, workload); err != nil {
		return err
	}
	for theta := range strings.SplitSeq(*thetas, ",") {
		job, err := output("", "go", "run", workload, "prepare", theta, *trials)
		if err != nil {
			return err
		}
		fmt.Printf("\nTheta of amplitude %s\n", theta)
		neon, err := measure(program, job, "neon")
		if err != nil {
			return err
		}
		portable, err := measure(program, job, "portable")
		if err != nil {
			return err
		}
		fmt.Printf("  %-36s %8s %8s %6s\n", "For a coded sample", "NEON", "portable", "ratio")
		for i, f := range neon {
			fmt.Printf("  %-36s %8.0f %8.0f %6.2f\n", f.name, f.value, portable[i].value, f.value/portable[i].value)
		}
	}
	return nil
}

// figure is a cost for each sample of the trials' cores.
type figure struct {
	name  string
	value float64
}

func measure(program, job, kernel string) ([]figure, error) {
	p, printed, err := emulate(program, job, kernel)
	if err != nil {
		return nil, err
	}
	var used string
	var samples, events int
	if _, err := fmt.Sscan(printed, &used, &samples, &events); err != nil || used != kernel {
		return nil, fmt.Errorf("asked for the %s kernel, the workload printed %q", kernel, printed)
	}
	fmt.Printf("  %s: %d events in %d samples; %s\n", kernel, events, samples, costliest(p))
	perSample := float64(p.instructions) / float64(samples)
	figures := []figure{{"Instructions", perSample}}
	if *cores == "" {
		return figures, nil
	}
	source, sampled, err := disassemble(p.windows)
	if err != nil {
		return nil, err
	}
	for core := range strings.SplitSeq(*cores, ",") {
		total, err := cycles(source, core)
		if err != nil {
			return nil, err
		}
		figures = append(figures, figure{"Estimated cycles, " + core, perSample * float64(total) / float64(sampled)})
	}
	return figures, nil
}

// emulate codes a job under QEMU, and returns what ran and what was printed.
func emulate(program, job, kernel string) (*profile, string, error) {
	var printed strings.Builder
	cmd := exec.Command("qemu-aarch64-static", "-d", "in_asm,exec,nochain", "-D", "/dev/fd/3", program, "code")
	cmd.Env = append(os.Environ(), "ACSCFLOW_KERNEL="+kernel, "GOMAXPROCS=1", "GODEBUG=asyncpreemptoff=1")
	trace, logged, err := os.Pipe()
	if err != nil {
		return nil, "", err
	}
	defer trace.Close()
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = strings.NewReader(job), &printed, os.Stderr, []*os.File{logged}
	if err := errors.Join(cmd.Start(), logged.Close()); err != nil {
		return nil, "", err
	}
	p, err := readTrace(trace)
	_, _ = io.Copy(io.Discard, trace) // lets the emulator finish after an error
	err = errors.Join(err, cmd.Wait())
	return p, printed.String(), err
}

func costliest(p *profile) string {
	names := slices.SortedFunc(maps.Keys(p.byFunction), func(a, b string) int { return cmp.Compare(p.byFunction[b], p.byFunction[a]) })
	var shares []string
	for _, name := range names[:min(*top, len(names))] {
		shares = append(shares, fmt.Sprintf("%s %.0f%%", shortName(name), 100*float64(p.byFunction[name])/float64(p.instructions)))
	}
	return strings.Join(shares, ", ")
}

// output runs a program on some input.
func output(input, name string, args ...string) (string, error) {
	var complaints strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &complaints
	text, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%.2000s", cmd, err, complaints.String())
	}
	return string(text), nil
}
