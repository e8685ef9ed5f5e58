package processes

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
)

// smallDisk returns a folder on a file system of 64 MiB, which is mounted in a namespace of its own.
func smallDisk(t *testing.T) string {
	t.Helper()
	dir, unshare := t.TempDir(), []string{"--map-root-user", "--mount", "sh", "-c"}
	mount := `mount -t tmpfs -o size=64m tmpfs "$0"`
	if output, err := exec.Command("unshare", append(unshare, mount, dir)...).CombinedOutput(); err != nil {
		t.Skipf("needs a mount namespace: %v: %s", err, output)
	}
	holder := rig.Command(t, "unshare", append(unshare, mount+` && echo $$ && echo mounted >&2 && exec sleep 3600`, dir)...).Start().AwaitLog("mounted")
	var pid int
	rig.Await(t, "the id of the process that holds the mount", func() bool {
		_, err := fmt.Sscanln(holder.Output(), &pid)
		return err == nil
	})
	return filepath.Join("/proc", fmt.Sprint(pid), "root", dir)
}

func TestABrokerThatStartedOnAFullDiskWorksOnceThereIsRoom(t *testing.T) {
	long(t)
	disk := smallDisk(t)
	p, signal := rig.New(t, "--queue-size", "4MiB", "--events-size", "1MiB"), rig.Simulate(t, 250, 8, 200, 47)
	p.Broker.Args = append(p.Broker.Args, "--store", filepath.Join(disk, "broker"))
	p.Broker.Start()
	p.Stage("sink").Start().AwaitLog("joined the pipeline").Stop()
	p.Broker.Stop()
	ballast := filepath.Join(disk, "ballast")
	if os.WriteFile(ballast, make([]byte, 64<<20), 0o600) == nil {
		t.Fatal("the disk is not full")
	}
	info, err := os.Stat(ballast)
	rig.Check(t, err)
	rig.Check(t, os.Truncate(ballast, info.Size()-256<<10)) // enough to start on, and less than the signal
	p.Broker.Start().AwaitLog("the broker is ready")

	rig.Check(t, os.Remove(ballast))
	p.Ingest(signal.File(t, "night"), signal).Start().Succeeds()
	awaitHealth(t, 200, p.Broker)
}
