// Package web builds the self-contained pages of the report and of watch, which share a style and a plotting script.
package web

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"strings"
)

//go:embed assets
var shared embed.FS

// Page is one HTML file.
type Page struct {
	Title  string
	Assets fs.FS // assets/*.css and assets/*.js, which follow the shared ones in the order of their names
	Data   any   // handed as JSON to the scripts' function main
	Live   bool  // lets the scripts fetch from the page's own server
}

var skeleton = template.Must(template.New("page").Parse(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{{.Policy}}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{.Title}}</title>
<link rel="icon" href="data:,">
<style>{{.Style}}</style>
</head>
<body>
<noscript>This page draws its figures with JavaScript. It loads nothing from elsewhere.</noscript>
<script type="application/json" id="data">{{.Data}}</script>
<script>{{.Script}}</script>
</body>
</html>
`))

// Write writes a page whose policy lets it run its own script and no other, and load nothing from outside.
func Write(w io.Writer, p Page) error {
	style, err := join("assets/*.css", shared, p.Assets)
	if err != nil {
		return err
	}
	script, err := join("assets/*.js", shared, p.Assets)
	if err != nil {
		return err
	}
	script = "'use strict';\n" + script + "main(JSON.parse(document.getElementById('data').textContent));\n"
	hash := sha256.Sum256([]byte(script))
	policy := fmt.Sprintf("default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-%s'", base64.StdEncoding.EncodeToString(hash[:]))
	if p.Live {
		policy += "; connect-src 'self'"
	}
	return skeleton.Execute(w, map[string]any{"Title": p.Title, "Policy": policy, "Data": p.Data,
		"Style": template.CSS(style), "Script": template.JS(script)})
}

// join drops carriage returns, as a browser does before it checks a script's hash.
func join(pattern string, folders ...fs.FS) (string, error) {
	var all strings.Builder
	for _, folder := range folders {
		names, err := fs.Glob(folder, pattern)
		if err != nil {
			return "", err
		}
		for _, name := range names {
			text, err := fs.ReadFile(folder, name)
			if err != nil {
				return "", err
			}
			all.Write(text)
		}
	}
	return strings.ReplaceAll(all.String(), "\r", ""), nil
}
