package layout_test

import (
	"io/fs"
	"regexp"
	"strings"
	"testing"
)

var (
	logged = regexp.MustCompile(`\.(?:Warn|Error)\(\)\.\s*(Str\(usage\.CodeKey, )?`)
	code   = regexp.MustCompile(`(?:usage\.CodeKey, |usage\.WithCode\()"(\w+)"`)
)

func TestEveryWarningAndErrorHasACodeThatTheManualLists(t *testing.T) {
	manual, err := fs.ReadFile(root, "docs/messages.md")
	if err != nil {
		t.Fatal(err)
	}
	codes := 0
	for name, source := range sources(t) {
		if strings.HasPrefix(name, "examples/") {
			continue
		}
		for _, call := range logged.FindAllSubmatch(source, -1) {
			if len(call[1]) == 0 {
				t.Errorf("%s logs a warning or an error that does not begin with its code", name)
			}
		}
		for _, use := range code.FindAllSubmatch(source, -1) {
			if codes++; !strings.Contains(string(manual), "`"+string(use[1])+"`") {
				t.Errorf("docs/messages.md lacks the code %s, of %s", use[1], name)
			}
		}
	}
	if codes == 0 {
		t.Error("no code was found")
	}
}
