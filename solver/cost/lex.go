package cost

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

type tokenKind int

const (
	endToken tokenKind = iota
	numberToken
	nameToken
	quotedToken // an attribute's name in square brackets
	symbolToken
)

type token struct {
	kind   tokenKind
	text   string
	column int // from 1, in characters
}

var (
	numberPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	namePattern   = regexp.MustCompile(`^[\pL_][\pL\pN_]*`)
	quotedPattern = regexp.MustCompile(`^\[[^\]]+\]`)

	// Formulas are pasted from papers and from Python.
	spellings = map[string]string{"−": "-", "–": "-", "·": "*", "×": "*", "**": "^"}
)

// lex splits text into tokens, the last of which is an endToken.
func lex(text string) []token {
	var tokens []token
	for column := 1; ; {
		trimmed := strings.TrimLeft(text, " \t\r\n\u00a0")
		column += utf8.RuneCountInString(text[:len(text)-len(trimmed)])
		if trimmed == "" {
			return append(tokens, token{endToken, "", column})
		}
		kind, word := nextWord(trimmed)
		t := token{kind, word, column}
		if plain, respelled := spellings[word]; respelled {
			t.text = plain
		} else if kind == quotedToken {
			t.text = word[1 : len(word)-1]
		}
		tokens = append(tokens, t)
		text, column = trimmed[len(word):], column+utf8.RuneCountInString(word)
	}
}

func nextWord(text string) (tokenKind, string) {
	if word := numberPattern.FindString(text); word != "" {
		return numberToken, word
	}
	if word := namePattern.FindString(text); word != "" {
		return nameToken, word
	}
	if word := quotedPattern.FindString(text); word != "" {
		return quotedToken, word
	}
	if strings.HasPrefix(text, "**") {
		return symbolToken, "**"
	}
	_, size := utf8.DecodeRuneInString(text)
	return symbolToken, text[:size]
}

// quoted writes an attribute's name as a formula needs it.
func quoted(name string) string {
	if namePattern.FindString(name) == name {
		return name
	}
	return "[" + name + "]"
}
