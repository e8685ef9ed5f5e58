package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	journalFolder = "_journal"
	journalFormat = 1
	stagedSuffix  = ".staged"
)

// record is the last commit. Replacing its file is the step that makes a commit count.
type record struct {
	Format int            `json:"format"`
	ID     string         `json:"id,omitempty"` // the folder's
	Files  map[string]int `json:"files"`        // how many each table has been given
	State  []byte         `json:"state"`
}

func journalPath(dir string) string { return filepath.Join(dir, journalFolder) }
func recordPath(dir string) string  { return filepath.Join(dir, journalFolder, "commit.json") }

// DictionariesPath is where a sink keeps the dictionaries that the broker has let go of.
func DictionariesPath(dir string) string { return filepath.Join(dir, journalFolder, "dictionaries") }

// StudyPath is where `run` keeps the dictionaries that its files share, for --resume.
func StudyPath(dir string) string { return filepath.Join(dir, journalFolder, "study") }

func stagedPath(dir, table string, number int) string {
	return filepath.Join(dir, journalFolder, fmt.Sprintf("%s-%d%s", table, number, stagedSuffix))
}

// FolderID returns the id of Writer.Position, without opening the folder for writing. It is empty if there is none to be read.
func FolderID(dir string) string {
	last, _ := readRecordFile(dir)
	return last.ID
}

// readRecord returns an empty record for a folder without commits.
func readRecord(dir string) (record, error) {
	last, err := readRecordFile(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist) && holdsTables(dir):
		return last, fmt.Errorf("%s holds tables but not their %s folder, so nothing can be added: choose another --out", dir, journalFolder)
	case errors.Is(err, fs.ErrNotExist):
		return last, nil
	}
	return last, err
}

func readRecordFile(dir string) (record, error) {
	last := record{Files: map[string]int{}}
	data, err := os.ReadFile(recordPath(dir))
	if err != nil {
		return last, err
	}
	err = json.Unmarshal(data, &last)
	if last.Format > journalFormat {
		return last, fmt.Errorf("%s has format %d and this acscflow reads up to %d: upgrade acscflow", recordPath(dir), last.Format, journalFormat)
	}
	if err != nil || last.Format < 1 || len(last.Files) == 0 {
		return last, fmt.Errorf("%s is damaged, so nothing can be added: choose another --out", recordPath(dir))
	}
	return last, nil
}
