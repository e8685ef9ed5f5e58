package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

// A table's files lie in numbered sub-folders. Commits go to the last, until it is full.
const (
	fullFolderBytes = 128 << 20
	filesPerFolder  = 1000
)

var folderName = regexp.MustCompile(`^\d{5,9}$`)

func folderPath(dir, table string, number int) string {
	return filepath.Join(dir, table, fmt.Sprintf("%05d", number))
}

// folderNumbers lists a table's sub-folders in order.
func folderNumbers(dir, table string) (numbers []int, err error) {
	entries, err := os.ReadDir(filepath.Join(dir, table))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if entry.IsDir() && folderName.MatchString(entry.Name()) {
			number, _ := strconv.Atoi(entry.Name()) // it is digits
			numbers = append(numbers, number)
		}
	}
	return numbers, err
}

// untidyFolders spares each commit a list of all sub-folders, of which a year can leave thousands.
// It lists them again only if someone has moved one of these away.
func (w *Writer) untidyFolders(table string) (numbers []int, err error) {
	numbers = w.untidy[table]
	if len(numbers) == 0 || slices.ContainsFunc(numbers, func(number int) bool { return !exists(folderPath(w.dir, table, number)) }) {
		numbers, err = folderNumbers(w.dir, table)
		w.untidy[table] = numbers
	}
	return numbers, err
}

// storedFiles lists a sub-folder in order, without what users have put there, and counts the files that a merged one has replaced.
func storedFiles(folder string) (current []storedFile, replaced int, err error) {
	files, err := allFiles(folder)
	if err != nil {
		return nil, 0, err
	}
	current, err = withoutReplaced(files)
	return current, len(files) - len(current), err
}

func allFiles(folder string) (files []storedFile, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		file, ours := parseFile(filepath.Join(folder, entry.Name()))
		if !ours {
			continue
		}
		info, err := os.Stat(file.path)
		if err != nil {
			return nil, err
		}
		file.bytes = info.Size()
		files = append(files, file)
	}
	return files, nil
}

// nextNumber returns the number after the highest in a table's last sub-folder.
func nextNumber(dir, table string) (next int, err error) {
	numbers, err := folderNumbers(dir, table)
	if len(numbers) == 0 {
		return 0, err
	}
	files, err := allFiles(folderPath(dir, table, numbers[len(numbers)-1]))
	for _, file := range files {
		next = max(next, file.last+1)
	}
	return next, err
}

func totalBytes(files []storedFile) (bytes int64) {
	for _, file := range files {
		bytes += file.bytes
	}
	return bytes
}

// folderFor returns the sub-folder that a table's next file goes to, which is durable by then.
func (w *Writer) folderFor(table string, file int) (string, error) {
	numbers, err := w.untidyFolders(table)
	if err != nil {
		return "", err
	}
	number := file / filesPerFolder // if all were archived, a name that they are unlikely to have had
	if len(numbers) > 0 {
		number = numbers[len(numbers)-1]
		files, err := allFiles(folderPath(w.dir, table, number))
		switch {
		case err != nil:
			return "", err
		case len(files) >= filesPerFolder || totalBytes(files) >= w.fullBytes:
			number++
		case len(files) > 0:
			return folderPath(w.dir, table, number), nil
		}
	}
	path := folderPath(w.dir, table, number)
	if err := w.fs.Mkdir(path); err != nil {
		return "", fmt.Errorf("create %s: %w", path, err)
	}
	if !slices.Contains(numbers, number) {
		w.untidy[table] = append(numbers, number)
	}
	return path, w.syncDirs(filepath.Dir(path), w.dir)
}
