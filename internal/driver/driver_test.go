package driver

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

const roleVariable = "DRIVER_TEST_ROLE"

// TestMain also plays a driver and its child, which share one standard output.
func TestMain(m *testing.M) {
	switch os.Getenv(roleVariable) {
	case "driver":
		if err := play("child", os.Stdout).Run(); err != nil {
			fmt.Println(err)
		}
	case "child":
		ctx := UntilGone(context.Background())
		fmt.Println("running")
		<-ctx.Done()
		fmt.Println("stopped")
	default:
		m.Run()
	}
}

func play(role string, out io.Writer) *exec.Cmd {
	self, _ := os.Executable() // without it, the start fails
	cmd := exec.Command(self)
	cmd.Env, cmd.Stdout = append(os.Environ(), roleVariable+"="+role), out
	return cmd
}

func TestTheChildStops(t *testing.T) {
	for name, stop := range map[string]func(driver *os.Process) error{
		"when its driver says so":   func(*os.Process) error { return os.WriteFile(os.Getenv(Variable), nil, 0o644) },
		"when its driver is killed": (*os.Process).Kill,
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(Variable, filepath.Join(t.TempDir(), "stop"))
			r, w, err := os.Pipe()
			if err != nil {
				t.Fatal(err)
			}
			defer r.Close()
			driver := play("driver", w)
			if err := errors.Join(driver.Start(), w.Close()); err != nil {
				t.Fatal(err)
			}
			lines := bufio.NewScanner(r)
			if !lines.Scan() || lines.Text() != "running" {
				t.Fatalf("the child said %q", lines.Text())
			}
			if err := stop(driver.Process); err != nil {
				t.Fatal(err)
			}
			if !lines.Scan() || lines.Text() != "stopped" {
				t.Errorf("the child said %q", lines.Text())
			}
			_ = driver.Wait() // it may have been killed
		})
	}
}
