package acsc

import "github.com/acscflow/acscflow/acsc/internal/kernel"

// Kernel names the vector code in use: "avx512", "avx2", "neon" or "portable". It is the fastest that the
// processor has, unless the environment variable ACSCFLOW_KERNEL names another. The error says why the
// name is not the one asked for; results are right regardless.
func Kernel() (string, error) { return kernel.Active() }
