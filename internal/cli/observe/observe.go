// Package observe has the commands that look at a running pipeline and change nothing.
package observe
