package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// walkTable calls visit with each of a table's files in order, open. Compaction may go on meanwhile:
// each sub-folder is seen as it was at one moment.
func walkTable(dir, table string, visit func(*os.File) error) error {
	root := filepath.Join(dir, table)
	if !exists(root) {
		if last, err := readRecordFile(dir); err == nil && last.Files[table] == 0 { // a table of a later release than the folder's
			return nil
		}
		return fmt.Errorf("%s has no %s table: name a folder that acscflow wrote with --out", dir, table)
	}
	folders, err := visitFolder(visit, root)
	if err != nil {
		return err
	}
	// Where folders cannot be exchanged, one is in the journal for a moment, or until a killed writer is back.
	for _, name := range listFolders(journalPath(dir)) {
		if folder, ours := strings.CutPrefix(name, table+"."); ours && strings.HasSuffix(folder, replacedSuffix) {
			folders = append(folders, strings.TrimSuffix(folder, replacedSuffix))
		}
	}
	folders = append(folders, listFolders(root)...)
	slices.Sort(folders)
	for _, folder := range slices.Compact(folders) {
		if err := walkFolder(visit, filepath.Join(root, folder), asidePath(dir, table, folder, replacedSuffix)); err != nil {
			return err
		}
	}
	return nil
}

func listFolders(path string) (names []string) {
	entries, _ := os.ReadDir(path) // a copy of the tables may lack the journal
	for _, entry := range entries {
		if entry.IsDir() {
			names = append(names, entry.Name())
		}
	}
	return names
}

func walkFolder(visit func(*os.File) error, places ...string) error {
	folders, err := visitFolder(visit, places...)
	for i := 0; i < len(folders) && err == nil; i++ {
		err = walkFolder(visit, filepath.Join(places[0], folders[i]))
	}
	return err
}

// visitFolder visits the files of a folder that lies at one of several places, and returns the folders within it.
func visitFolder(visit func(*os.File) error, places ...string) (folders []string, err error) {
	var files []*os.File
	for try := range 40 {
		if files, folders, err = openFolder(places[try%len(places)]); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		time.Sleep(time.Duration(try) * time.Millisecond)
	}
	if err != nil {
		return nil, fmt.Errorf("list %s: %w", places[0], err)
	}
	defer closeAll(files)
	for _, file := range files {
		if err := visit(file); err != nil {
			return nil, err
		}
	}
	return folders, nil
}

// openFolder opens all of a folder's files, which then stay readable. It gives fs.ErrNotExist if the folder was replaced meanwhile.
// Hidden files, such as those that macOS leaves in copies, are not data.
func openFolder(path string) (files []*os.File, folders []string, err error) {
	folder, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer folder.Close()
	entries, err := folder.ReadDir(-1)
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	for i := 0; i < len(entries) && err == nil; i++ {
		switch name := entries[i].Name(); {
		case entries[i].IsDir():
			folders = append(folders, name)
		case strings.HasSuffix(name, ".parquet") && name[0] != '.':
			var file *os.File
			file, err = os.Open(filepath.Join(path, name))
			files = append(files, file)
		}
	}
	if err == nil {
		err = checkStillAt(folder, path)
	}
	if err != nil {
		closeAll(files)
		return nil, nil, err
	}
	return files, folders, nil
}

func checkStillAt(folder *os.File, path string) error {
	opened, err := folder.Stat()
	if err != nil {
		return err
	}
	now, err := os.Stat(path)
	if err == nil && !os.SameFile(opened, now) {
		return fs.ErrNotExist
	}
	return err
}

func closeAll(files []*os.File) {
	for _, file := range files {
		_ = file.Close() // nothing was written
	}
}
