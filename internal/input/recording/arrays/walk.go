package arrays

import (
	"fmt"
	"strings"
)

const (
	mostNodes   = 1 << 18
	deepest     = 32
	longestList = 1 << 12 // longer ones hold events or settings, not signals
)

// Place is a node with the way to it.
type Place struct {
	*Node
	Name   string // its path
	Parent *Place
}

// Walk visits each node of a tree once, parents first, and enters it if visit says so.
// Paths join keys with a separator, and number a List's members as MATLAB does.
// A group that cannot be listed is visited again, as Unread.
func Walk(root *Node, separator string, visit func(*Place) bool) error {
	seen, count := map[any]bool{}, 0
	var walk func(p *Place, depth int) error
	walk = func(p *Place, depth int) error {
		count++
		if count > mostNodes {
			return fmt.Errorf("holds more than %d arrays and groups, which is the limit: save the signal on its own", mostNodes)
		}
		if p.Alias || p.ID != nil && seen[p.ID] {
			return nil
		}
		seen[p.ID] = true
		if !visit(p) || p.Children == nil || depth == deepest || p.Kind == List && p.Elements() > longestList {
			return nil
		}
		children, err := p.Children()
		if err != nil && p.Parent == nil {
			return err
		}
		if err != nil {
			visit(&Place{&Node{Key: p.Key, Kind: Unread, Err: err}, p.Name, p.Parent})
		}
		for i, child := range children {
			name := strings.TrimPrefix(p.Name+separator+child.Key, separator)
			if p.Kind == List {
				name = fmt.Sprintf("%s{%d}", p.Name, i+1)
			}
			if err := walk(&Place{child, name, p}, depth+1); err != nil {
				return err
			}
		}
		return nil
	}
	return walk(&Place{Node: root}, 0)
}
