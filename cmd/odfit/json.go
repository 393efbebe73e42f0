package main

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
)

// jsonFormat is the version of the objects that --json prints.
const jsonFormat = 1

// A number is written as null if it is NaN or infinite.
type number float64

func (x number) finite() bool { return !math.IsNaN(float64(x)) && !math.IsInf(float64(x), 0) }

func (x number) MarshalJSON() ([]byte, error) {
	if !x.finite() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(x))
}

func (x number) digits(count int) string {
	switch {
	case math.IsNaN(float64(x)):
		return "-"
	case x > 0 && !x.finite():
		return "∞"
	case !x.finite():
		return "-∞"
	}
	if size := math.Abs(float64(x)); size >= math.Pow10(count-1) && size < 1e12 {
		return strconv.FormatFloat(float64(x), 'f', 0, 64)
	}
	return strconv.FormatFloat(float64(x), 'g', count, 64)
}

func (x number) String() string { return x.digits(6) }

// An object is a JSON object whose members keep their order.
type object[T any] []member[T]

type member[T any] struct {
	name  string
	value T
}

func (o *object[T]) add(name string, value T) { *o = append(*o, member[T]{name, value}) }

func (o object[T]) get(name string) (value T, found bool) {
	for _, m := range o {
		if m.name == name {
			return m.value, true
		}
	}
	return value, false
}

func (o object[T]) MarshalJSON() ([]byte, error) {
	var members []string
	for _, m := range o {
		text, err := json.Marshal(map[string]T{m.name: m.value})
		if err != nil {
			return nil, err
		}
		members = append(members, string(text[1:len(text)-1]))
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}
