package promise

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

// BackUp copies the weights table over its last copy while the sink works, as `rsync -a` does, and wants no trial twice in the copy.
func (p *Pipeline) BackUp() {
	p.mu.Lock()
	defer p.mu.Unlock()
	backup := p.Out + ".backup"
	rig.Check(p.t, fs.WalkDir(os.DirFS(p.Out), "weights", func(name string, entry fs.DirEntry, err error) error {
		var data []byte
		if err == nil && entry.IsDir() {
			return os.MkdirAll(filepath.Join(backup, name), 0o750)
		} else if err == nil {
			data, err = os.ReadFile(filepath.Join(p.Out, name))
		}
		if errors.Is(err, fs.ErrNotExist) { // it was merged meanwhile
			return nil
		}
		return errors.Join(err, os.WriteFile(filepath.Join(backup, name), data, 0o600))
	}))
	type trial struct {
		recording, channel string
		start              int64
	}
	seen := map[trial]bool{}
	for w, err := range store.TrialWeights(backup) {
		key := trial{w.Recording, w.Channel, w.Start}
		if rig.Check(p.t, err); seen[key] {
			p.t.Errorf("the backup has %+v twice", key)
			return
		}
		seen[key] = true
	}
}
