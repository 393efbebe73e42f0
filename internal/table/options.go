// Package table reads pair tables, square matrices and zone files from
// delimited text, xlsx and Parquet, as people save them. What a file marks is
// followed, and what it leaves open is an error that names the option to settle it.
package table

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/htmlindex"
)

// Options settle what a file leaves open. A file's own marks come first, so
// that one set of options serves files of different origins. The zero value is ready.
type Options struct {
	Encoding  string   // of text that is neither marked nor valid UTF-8
	Decimal   string   // "point" or "comma"
	Delimiter string   // a key of delimiters
	Layout    string   // of a table of numbers only: "pairs", "labelled" or "bare"
	Sheet     string   // of a workbook
	Lookup    string   // of an OMX file
	Columns   []string // NAME=HEADER entries, or the name of every column in order
	ExactIDs  bool     // keep ids apart that differ in case, and take "Total" for a zone

	// applied holds the entries of Columns that have named a column.
	applied map[string]bool

	// Tests set these to take each path.
	blockSize         int
	noVectors, noScan bool
}

var (
	delimiters = map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', "pipe": '|', "space": ' '}
	marks      = map[string]byte{"point": '.', "comma": ','}
	// symbols are the other spellings that the options accept.
	symbols = map[string]string{",": "comma", ";": "semicolon", "\t": "tab", `\t`: "tab", "|": "pipe", " ": "space", ".": "point"}
)

// Bind adds a flag for each option.
func (o *Options) Bind(flags *pflag.FlagSet) {
	flags.StringSliceVar(&o.Columns, "columns", nil,
		"`NAME=HEADER,...` for unusual headers (origin=From,trips=3,skip=Notes), or every column's name in order (origin,destination,-,time)")
	flags.Var(&checked{&o.Encoding, checkEncoding}, "encoding", "`code page` of text that is not Unicode, such as windows-1251 or windows-1252")
	flags.Var(&checked{&o.Decimal, oneOf(slices.Sorted(maps.Keys(marks))...)}, "decimal", "decimal mark where 1,234 or 1.234 could be read both ways: `point|comma`")
	flags.Var(&checked{&o.Delimiter, oneOf(slices.Sorted(maps.Keys(delimiters))...)}, "delimiter", "`separator` of a text table: comma, semicolon, tab, pipe or space (default: detected)")
	flags.Var(&checked{&o.Layout, oneOf("pairs", "labelled", "bare")}, "layout", "`kind` of a table that holds only numbers: pairs, or a labelled or bare matrix")
	flags.StringVar(&o.Sheet, "sheet", "", "`sheet` to read in a workbook with several tables (or write FILE:SHEET)")
	flags.StringVar(&o.Lookup, "lookup", "", "`lookup` that holds the zone ids in an OMX file with several")
	flags.BoolVar(&o.ExactIDs, "exact-ids", false, `keep zone ids apart that differ only in letter case, and read "Total" as a zone`)
}

// checked is a text flag that is refused while the command line is parsed.
type checked struct {
	value *string
	check func(string) (string, error)
}

func (c *checked) String() string { return *c.value }
func (c *checked) Type() string   { return "string" }

func (c *checked) Set(s string) (err error) {
	*c.value, err = c.check(s)
	return err
}

func oneOf(choices ...string) func(string) (string, error) {
	return func(s string) (string, error) {
		if word, ok := symbols[s]; ok {
			s = word
		}
		if s = strings.ToLower(s); !slices.Contains(choices, s) {
			return "", fmt.Errorf("choose one of %s", strings.Join(choices, ", "))
		}
		return s, nil
	}
}

func checkEncoding(name string) (string, error) {
	// Windows' names for code pages that the web's index knows by others.
	aliases := map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "1251": "cp1251", "1252": "cp1252"}
	if alias, ok := aliases[strings.ToLower(name)]; ok {
		name = alias
	}
	if _, err := htmlindex.Get(name); err != nil {
		return "", fmt.Errorf("%q is not a known encoding; try windows-1251, windows-1252, koi8-r or shift_jis", name)
	}
	return name, nil
}
