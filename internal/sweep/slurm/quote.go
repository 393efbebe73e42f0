package slurm

import (
	"fmt"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/kballard/go-shellquote"
)

// line quotes words for bash, on one line without control characters. So no
// text of a user's can start a line, and pass for an #SBATCH directive or for
// the end of a here-document.
func line(words ...string) string {
	quoted := make([]string, len(words))
	for k, word := range words {
		quoted[k] = quote(word)
	}
	return strings.Join(quoted, " ")
}

func quote(word string) string {
	if utf8.ValidString(word) && !strings.HasPrefix(word, "#") && !strings.ContainsFunc(word, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return shellquote.Join(word)
	}
	var text strings.Builder
	for _, b := range []byte(word) {
		if b < ' ' || b > '~' || b == '\'' || b == '\\' {
			fmt.Fprintf(&text, `\x%02x`, b)
		} else {
			text.WriteByte(b)
		}
	}
	return "$'" + text.String() + "'"
}

// logPattern returns sbatch's pattern for a file in a folder. A backslash turns
// off every % of a pattern, so in such a folder the tasks share one file.
func logPattern(folder, name string) string {
	if strings.Contains(folder, `\`) {
		return filepath.Join(strings.ReplaceAll(folder, `\`, `\\`), strings.ReplaceAll(name, "%a", "all"))
	}
	return filepath.Join(strings.ReplaceAll(folder, "%", "%%"), name)
}
