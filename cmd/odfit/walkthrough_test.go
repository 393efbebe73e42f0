package main

import (
	"regexp"
	"strings"
	"testing"
)

// TestWalkthrough runs each command of the page in order. The lines shown
// under a command must be among those that it prints, but for their spacing.
func TestWalkthrough(t *testing.T) {
	page := strings.ReplaceAll(contents(t, root+"/docs/walkthrough.md"), "\\\n", "")
	inScratch(t)
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	var last outcome
	count := 0
	for _, block := range regexp.MustCompile("(?s)```(\\w*)\n(.*?)```").FindAllStringSubmatch(page, -1) {
		for line := range strings.Lines(block[2]) {
			switch command, ours := strings.CutPrefix(line, "odfit "); {
			case block[1] == "sh" && ours:
				last, count = odfit(t, command).exits(exitDone), count+1
			case block[1] == "sh":
				t.Fatalf("cannot run %q", line)
			default:
				mentions(t, last.line, squeeze(last.stderr+last.stdout), squeeze(line))
			}
		}
	}
	if count < 5 || !exists("model.json") || !exists("calibration.html") || !exists("flows-2040.csv") {
		t.Errorf("ran %d commands, and some output is missing", count)
	}
}
