//go:build unix

package processes

import (
	"encoding/json"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

type composeService struct {
	Name, Restart       string
	Entrypoint, Command []string
	Environment         map[string]*string
	HealthCheck         *struct{ Test []string }
	Volumes             []struct{ Type, Source, Target string }
	Ports               []struct {
		HostIP string `json:"host_ip"`
	}
}

// engine stands in for Docker: a container is a process, a volume a folder, and the network ports on loopback.
type engine struct {
	t          *testing.T
	dockerfile string
	broker     string
	volumes    string
}

func (e *engine) instruction(pattern string) string {
	match := regexp.MustCompile("(?m)^" + pattern + "$").FindStringSubmatch(e.dockerfile)
	if match == nil {
		e.t.Fatalf("the Dockerfile has no line like %s", pattern)
	}
	return match[1]
}

func (e *engine) process(service composeService, metrics string, words []string) *rig.Process {
	packages := strings.Fields(e.instruction(`RUN .*go build .* -o /image/bin/ (.*)`))
	i := slices.IndexFunc(packages, func(pkg string) bool { return path.Base(pkg) == words[0] })
	if i < 0 {
		e.t.Fatalf("%s runs %s, which the image lacks", service.Name, words[0])
	}
	places := []string{"0.0.0.0:4222", e.broker, "broker:4222", e.broker, "0.0.0.0:9090", metrics, "127.0.0.1:9090", metrics}
	for _, volume := range service.Volumes {
		if volume.Type == "volume" && !strings.Contains(e.instruction(`RUN mkdir -p (.*)`), "/writable"+volume.Target+" ") {
			e.t.Errorf("%s would belong to root", volume.Target)
		}
		places = append(places, volume.Target, filepath.Join(e.volumes, filepath.Base(volume.Source)))
	}
	here := func(word string) string {
		moved := strings.NewReplacer(places...).Replace(word)
		if moved == word && strings.ContainsAny(word, ":/") {
			e.t.Fatalf("%s names %s, which is neither a volume nor an address of the project", service.Name, word)
		}
		return moved
	}
	process := rig.Command(e.t, rig.Program(e.t, path.Clean(packages[i])))
	for _, word := range words[1:] {
		process.Args = append(process.Args, here(word))
	}
	for name, value := range service.Environment {
		process.Env = append(process.Env, name+"="+here(*value))
	}
	return process
}

// up starts a container, and waits until its own health check passes.
func (e *engine) up(service composeService, args ...string) *rig.Process {
	entrypoint, metrics := service.Entrypoint, rig.FreeAddress(e.t)
	if entrypoint == nil {
		entrypoint = []string{e.instruction(`ENTRYPOINT \["(\w+)"\]`)}
	}
	process := e.process(service, metrics, slices.Concat(entrypoint, service.Command, args)).Start()
	if service.HealthCheck != nil && service.Restart != "no" {
		check := e.process(service, metrics, service.HealthCheck.Test[1:])
		rig.Await(e.t, service.Name+" to be healthy", func() bool { return !process.Running() || check.Start().Wait() == 0 })
	}
	return process
}

func TestTheCommandsOfTheComposeFile(t *testing.T) {
	long(t)
	root := testenv.Root(t)
	loaded, err := testenv.Tool(t, "compose", filepath.Join(root, "docker-compose.yml")).Output()
	rig.Check(t, err)
	var project struct{ Services map[string]composeService }
	rig.Check(t, json.Unmarshal(loaded, &project))
	for name, service := range project.Services {
		service.Name = name
		project.Services[name] = service
	}
	dockerfile, err := os.ReadFile(filepath.Join(root, "Dockerfile"))
	rig.Check(t, err)
	p, services := rig.New(t), project.Services
	e := &engine{t, string(dockerfile), strings.TrimPrefix(p.URL, "nats://"), t.TempDir()}
	e.instruction(`USER ([1-9]\d*):\d+`)
	for name, service := range services {
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" || name == "fitter" {
				t.Errorf("%s publishes %+v, which is open to the network or cannot be scaled", name, port)
			}
		}
	}

	var running []*rig.Process
	for _, name := range []string{"broker", "segmenter", "fitter", "fitter", "fitter", "fitter", "sink", "demo"} {
		running = append(running, e.up(services[name]))
	}
	p.Until("four fitters and the demo's events", func(s *monitor.Snapshot) bool { return s.Stages[fitters].Workers == 4 && hasEvents(s) })
	running[len(running)-1].Stop()

	signal := rig.Simulate(t, 250, 1, 70, 22)
	rig.Check(t, os.Rename(filepath.Dir(signal.File(t, "night")), filepath.Join(e.volumes, "recordings")))
	e.up(services["ingest"], append(signal.Flags(), "/recordings/night.bin")...).Succeeds()
	p.Until("all results", func(s *monitor.Snapshot) bool {
		return s.Stages[segmenters].Bytes+s.Stages[fitters].Bytes+s.Stages[sinks].Waiting == 0
	})
	p.Out = filepath.Join(e.volumes, "results")
	tables := p.Finish()
	tables.Covers("night", signal)
	if tables.Consistent(); len(tables.Recordings) != 3 {
		t.Errorf("the channels of the demo and the file are not all there: %+v", tables.Recordings)
	}
	for _, process := range slices.Backward(running) {
		process.Stop()
	}
}
