package report

import (
	"math"
	"strconv"
	"strings"
)

// noValue stands for a figure that is not defined.
const noValue = "–"

// number writes x with so many significant digits, or all those before its point.
func number(x float64, digits int) string {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return noValue
	case math.IsInf(x, 0):
		return strings.NewReplacer("+Inf", "∞", "-Inf", "−∞").Replace(strconv.FormatFloat(x, 'g', -1, 64))
	case size == 0:
		return "0"
	case size < 1e-4 || size >= 1e13:
		return strings.NewReplacer("e-0", "e−", "e+", "e", "-", "−").Replace(strconv.FormatFloat(x, 'e', min(digits, 4)-1, 64))
	default:
		return fixed(x, max(0, digits-1-int(math.Floor(math.Log10(size)))))
	}
}

// short is number without zeros at the end of a fraction.
func short(x float64, digits int) string {
	mantissa, exponent, scientific := strings.Cut(number(x, digits), "e")
	if strings.Contains(mantissa, ".") {
		mantissa = strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".")
	}
	if scientific {
		return mantissa + "e" + exponent
	}
	return mantissa
}

// fixed writes x with so many decimals, and commas between its thousands.
func fixed(x float64, decimals int) string {
	if !(math.Abs(x) < 1e13) {
		return number(x, 4)
	}
	text := strconv.FormatFloat(math.Abs(x), 'f', decimals, 64)
	whole, _, _ := strings.Cut(text, ".")
	for k := len(whole) - 3; k > 0; k -= 3 {
		text = text[:k] + "," + text[k:]
	}
	if x < 0 && strings.ContainsAny(text, "123456789") {
		return "−" + text
	}
	return text
}

func whole[N int | int64](n N) string { return fixed(float64(n), 0) }

// counted writes a count with its noun, whose plural ends in s.
func counted[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return whole(n) + " " + noun
}

func percent(share float64) string {
	if math.IsNaN(share) {
		return noValue
	}
	return number(100*share, 3) + "%"
}

func capitalised(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

// signed is fixed with a plus before a positive number.
func signed(x float64, decimals int) string {
	text := fixed(x, decimals)
	if x > 0 && strings.ContainsAny(text, "123456789") {
		return "+" + text
	}
	return text
}
