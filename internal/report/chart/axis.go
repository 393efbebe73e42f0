package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/plot"
)

const quarterTurn = math.Pi / 2

// An Axis covers its chart's finite values, on a linear scale unless it says otherwise.
type Axis struct {
	Label string
	// Log makes the scale logarithmic, and leaves out values that are not positive.
	Log bool
	// Unit, if it is positive, makes the scale ln(1 + x/Unit), which has a place for zero.
	Unit float64
	// Max, if it is positive, cuts off larger values.
	Max float64
	// FromZero starts the axis at zero, and Tight leaves no margin around the values.
	FromZero, Tight bool
	// Whole marks whole numbers only.
	Whole bool
	// Names replace the numbers: name k stands at k + ½, or at k + ½ from the far end if Reversed.
	Names    []string
	Reversed bool
}

const longestName = 12

// crowded reports names that would overlap if they were written along the axis.
func (a Axis) crowded() bool {
	return slices.ContainsFunc(a.Names, func(name string) bool {
		return (utf8.RuneCountInString(name)+1)*min(len(a.Names), 24) > 48
	})
}

// position is where a value lies on the axis's scale.
func (a Axis) position(x float64) float64 {
	switch {
	case a.Log:
		return math.Log10(x)
	case a.Unit > 0:
		return math.Log1p(x / a.Unit)
	}
	return x
}

// A ruler is an axis with its range of positions.
type ruler struct {
	Axis
	low, high float64
}

func finite(x float64) bool { return math.Abs(x) < 1e300 }

func (a Axis) ruler(values []float64) ruler {
	r := ruler{a, math.Inf(1), math.Inf(-1)}
	for _, x := range values {
		if a.Max > 0 && finite(x) {
			x = min(x, a.Max)
		}
		if position := a.position(x); finite(position) {
			r.low, r.high = min(r.low, position), max(r.high, position)
		}
	}
	if r.low > r.high {
		r.low, r.high = 0, 1
	}
	if a.FromZero {
		r.low = 0
	}
	margin := 0.05 * (r.high - r.low)
	switch {
	case margin <= 1e-12*math.Abs(r.high) || margin < 1e-200:
		if margin = 0.05 * math.Abs(r.high); margin < 1e-200 || a.Log {
			margin = 1
		}
	case a.Tight:
		margin = 0
	}
	if r.high += margin; !a.FromZero {
		r.low -= margin
	}
	return r
}

// share is how far along the axis a value lies, from 0 to 1 if it is in range.
func (r ruler) share(x float64) float64 {
	share := (r.position(x) - r.low) / (r.high - r.low)
	if r.Reversed {
		return 1 - share
	}
	return share
}

func (r ruler) holds(x float64) bool { return math.Abs(r.share(x)-0.5) <= 0.5+1e-9 }

// apply sets up a plot's axis, which runs from 0 to 1, with room for about so many numbers.
func (r ruler) apply(axis *plot.Axis, room int) {
	axis.Min, axis.Max, axis.Padding = 0, 1, 0
	axis.Label.Text, axis.Label.Padding = oneLine(r.Label, 7*room), 4
	axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = lettering(9.5), Ink
	axis.Tick.Label.Font, axis.Tick.Label.Color = lettering(8.5), tickColour
	axis.Color, axis.Width = Grey, 0.6
	axis.Tick.Color, axis.Tick.Width, axis.Tick.Length = Grey, 0.6, 3
	var ticks plot.ConstantTicks
	for _, tick := range r.ticks(room) {
		if r.holds(tick.Value) {
			ticks = append(ticks, plot.Tick{Value: min(max(r.share(tick.Value), 0), 1), Label: tick.Label})
		}
	}
	axis.Tick.Marker = ticks
}

func (r ruler) ticks(room int) (ticks []plot.Tick) {
	switch {
	case r.Names != nil:
		for k := 0; k < len(r.Names); k += (len(r.Names)-1)/(4*room) + 1 {
			ticks = append(ticks, plot.Tick{Value: float64(k) + 0.5, Label: oneLine(r.Names[k], longestName)})
		}
		return ticks
	case r.Log && r.high-r.low >= 1:
		return decades(r.low, r.high, room)
	case r.Log:
		return steps(math.Pow(10, r.low), math.Pow(10, r.high), room-1)
	case r.Whole:
		room = min(room, max(1, int(r.high-r.low)))
	case r.Unit > 0:
		return append(decades(math.Log10(r.Unit), math.Log10(r.Unit*math.Expm1(r.high)), room), plot.Tick{Label: "0"})
	}
	return steps(r.low, r.high, room)
}

// RoundStep returns the least of 1, 2, 5, 10, 20, … or their tenths that is at least x.
func RoundStep(x float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(x)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*decade >= x*(1-1e-9) {
			return factor * decade
		}
	}
	return 10 * decade
}

func steps(low, high float64, room int) (ticks []plot.Tick) {
	step := RoundStep((high - low) / float64(room))
	if len(tickLabel(math.Ceil(high/step-1)*step, step)) > 7 {
		step = RoundStep((high - low) / float64(room) * 1.3)
	}
	first := math.Ceil(low/step - 1e-9)
	for n := range room + 2 {
		value := (first + float64(n)) * step
		ticks = append(ticks, plot.Tick{Value: value, Label: tickLabel(value, step)})
	}
	return ticks
}

// decades marks round values between two powers of ten.
func decades(low, high float64, room int) (ticks []plot.Tick) {
	factors, stride := []float64{1}, max(1, math.Ceil((high-low)/float64(room)))
	if 3*(high-low) <= float64(room+1) {
		factors = []float64{1, 2, 5}
	}
	for exponent := math.Floor(low/stride) * stride; exponent <= high+1e-9; exponent += stride {
		decade := math.Pow(10, exponent)
		for _, factor := range factors {
			if exponent+math.Log10(factor) >= low-1e-9 {
				ticks = append(ticks, plot.Tick{Value: factor * decade, Label: tickLabel(factor*decade, decade)})
			}
		}
	}
	return ticks
}

// tickLabel writes a multiple of step with just the digits that step needs.
func tickLabel(value, step float64) string {
	decimals := -int(math.Floor(math.Log10(step) + 1e-9))
	label := strconv.FormatFloat(value, 'f', max(0, decimals), 64)
	if size := math.Abs(value); size == 0 {
		return "0"
	} else if size >= 1e7 || size < 0.99e-4 || (size < 1 && step < 0.99e-4 && size < 10*step) {
		digits := max(1, decimals+1+int(math.Floor(math.Log10(size)+1e-9)))
		label = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(value, 'g', digits, 64))
	}
	return strings.ReplaceAll(label, "-", "−")
}
