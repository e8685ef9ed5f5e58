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
	for _, a := range listAsides(dir) {
		if a.table == table && a.suffix == replacedSuffix {
			folders = append(folders, a.folder)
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
		if entry.IsDir() && !hidden(entry.Name()) {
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

// hidden reports a name that is not data, as pyarrow also holds. macOS leaves such files in copies.
func hidden(name string) bool { return name[0] == '.' || name[0] == '_' }

// dataFiles returns the files to read among a folder's entries: ours in order, and then any others in Parquet.
func dataFiles(path string, entries []fs.DirEntry) (paths []string, err error) {
	var ours []storedFile
	var others []string
	for _, entry := range entries {
		name := entry.Name()
		if entry.IsDir() || hidden(name) || !strings.HasSuffix(name, ".parquet") {
			continue
		}
		if file, named := parseFile(filepath.Join(path, name)); named {
			ours = append(ours, file)
		} else {
			others = append(others, filepath.Join(path, name))
		}
	}
	ours, err = withoutReplaced(ours)
	for _, file := range ours {
		paths = append(paths, file.path)
	}
	return append(paths, others...), err
}

// openFolder opens all of a folder's files, which then stay readable. It gives fs.ErrNotExist if the folder was replaced meanwhile.
func openFolder(path string) (files []*os.File, folders []string, err error) {
	folder, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer folder.Close()
	entries, err := folder.ReadDir(-1)
	if err != nil {
		return nil, nil, err
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	for _, entry := range entries {
		if entry.IsDir() && !hidden(entry.Name()) {
			folders = append(folders, entry.Name())
		}
	}
	paths, err := dataFiles(path, entries)
	for i := 0; i < len(paths) && err == nil; i++ {
		var file *os.File
		file, err = os.Open(paths[i])
		files = append(files, file)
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
