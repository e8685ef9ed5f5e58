//go:build unix

package processes

import (
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
)

// A batch of 24 channels is larger than 1 MiB, so it travels in parts.
func TestKillsChangeNoRowOfAGroup(t *testing.T) {
	long(t)
	rig.ChaosOfAGroup(t, 24, chaosKills, true, 3)
}
