// Compose prints a compose file as JSON, with all its profiles, as the specification's own loader understands it.
package main

import (
	"context"
	"log"
	"os"
	"path/filepath"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
)

func main() {
	files := types.ConfigDetails{WorkingDir: filepath.Dir(os.Args[1]), ConfigFiles: []types.ConfigFile{{Filename: os.Args[1]}}}
	project, err := loader.LoadWithContext(context.Background(), files, loader.WithProfiles([]string{"*"}))
	if err != nil {
		log.Fatal(err)
	}
	text, err := project.MarshalJSON()
	if err == nil {
		_, err = os.Stdout.Write(text)
	}
	if err != nil {
		log.Fatal(err)
	}
}
