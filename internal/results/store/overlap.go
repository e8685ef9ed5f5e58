package store

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

// A copy that was refreshed after a merge holds the merged file beside those that it replaced. Their names show it.

// A file is named for its number within its table, or for the first and last of those that were merged into it.
var fileName = regexp.MustCompile(`^(\d{8,18})(?:-(\d{8,18}))?\.parquet$`)

// storedFile is one of the files that a Writer made.
type storedFile struct {
	path        string
	first, last int
	bytes       int64
}

// parseFile reports false for a file that no Writer named.
func parseFile(path string) (file storedFile, ours bool) {
	numbers := fileName.FindStringSubmatch(filepath.Base(path))
	if numbers == nil {
		return file, false
	}
	file.path = path
	file.first, _ = strconv.Atoi(numbers[1]) // they are digits
	file.last, _ = strconv.Atoi(cmp.Or(numbers[2], numbers[1]))
	return file, true
}

func committedName(number int) string { return fmt.Sprintf("%08d.parquet", number) }

func mergedName(group []storedFile) string {
	return fmt.Sprintf("%08d-%08d.parquet", group[0].first, group[len(group)-1].last)
}

// withoutReplaced puts a sub-folder's files in order, and leaves out those whose rows are in another.
func withoutReplaced(files []storedFile) (current []storedFile, err error) {
	// Of 3-3 and 3, the first is the rewritten one, and sorts first.
	slices.SortFunc(files, func(a, b storedFile) int {
		return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(b.last, a.last), cmp.Compare(a.path, b.path))
	})
	for _, file := range files {
		if len(current) == 0 || file.first > current[len(current)-1].last {
			current = append(current, file)
		} else if before := current[len(current)-1]; file.last > before.last {
			return nil, fmt.Errorf("%s and %s share some of their rows, so they are from two folders: copy one into an empty place",
				before.path, filepath.Base(file.path))
		}
	}
	return current, nil
}
