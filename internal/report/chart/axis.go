package chart

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// An Axis covers its chart's finite values, on a linear scale unless it says otherwise.
type Axis struct {
	Label string
	// Log makes the scale logarithmic, and leaves out values that are not positive.
	Log bool
	// Unit, if it is positive, makes the scale ln(1 + x/Unit), which has a place for zero.
	Unit float64
	// FromZero starts the axis at zero, and Tight leaves no margin around the values.
	FromZero, Tight bool
	// Whole marks whole numbers only.
	Whole bool
	// Names replace the numbers: name k stands at k + ½, or at k + ½ from the far end if Reversed.
	Names    []string
	Reversed bool
}

const longestName = 12

// nameLayout fits the names along an axis of a given length, in points. It
// labels every stride-th, turned across the axis unless they are short or few.
func (a Axis) nameLayout(length float64, horizontal bool) (stride int, turned bool) {
	const letterWidth, lineHeight, shortName = 5.2, 11, 5
	var letters int
	for _, name := range a.Names {
		letters = max(letters, min(utf8.RuneCountInString(name), longestName))
	}
	each, need := length/float64(len(a.Names)), float64(letters+1)*letterWidth
	if turned = horizontal && letters > shortName && need > each; turned || !horizontal {
		need = lineHeight
	}
	return int(math.Ceil(need / each)), turned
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

// apply sets up a plot's axis, which runs from 0 to 1, along a side of the chart.
func (r ruler) apply(axis *plot.Axis, side vg.Length, horizontal bool) {
	length, room := float64(side)-60, int(side/32)
	if horizontal {
		room = int(side / 42)
	}
	axis.Min, axis.Max, axis.Padding = 0, 1, 0
	axis.Label.Text, axis.Label.Padding = oneLine(r.Label, 7*room), 4
	axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = lettering(9.5), Ink
	axis.Tick.Label.Font, axis.Tick.Label.Color = lettering(8.5), tickColour
	axis.Color, axis.Width = Grey, 0.6
	axis.Tick.Color, axis.Tick.Width, axis.Tick.Length = Grey, 0.6, 3
	marks := r.ticks(room)
	if r.Names != nil {
		stride, turned := r.nameLayout(length, horizontal)
		if marks = r.nameTicks(stride); turned {
			axis.Tick.Label.Rotation, axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = math.Pi/2, text.XRight, text.YCenter
		}
	}
	var ticks plot.ConstantTicks
	for _, tick := range marks {
		if r.holds(tick.Value) {
			ticks = append(ticks, plot.Tick{Value: min(max(r.share(tick.Value), 0), 1), Label: tick.Label})
		}
	}
	axis.Tick.Marker = ticks
}

func (a Axis) nameTicks(stride int) (ticks []plot.Tick) {
	for k := 0; k < len(a.Names); k += stride {
		ticks = append(ticks, plot.Tick{Value: float64(k) + 0.5, Label: oneLine(a.Names[k], longestName)})
	}
	return ticks
}

// ticks marks about so many round numbers.
func (r ruler) ticks(room int) []plot.Tick {
	switch {
	case r.Log && r.high-r.low >= 1:
		return decades(r.low, r.high, room)
	case r.Log:
		return steps(math.Pow(10, r.low), math.Pow(10, r.high), room-1)
	case r.Whole && r.high-r.low <= float64(room):
		return multiples(1, r.low, room)
	case r.Unit > 0:
		return append(decades(math.Log10(r.Unit), math.Log10(r.Unit*math.Expm1(r.high)), room), plot.Tick{Label: "0"})
	}
	return steps(r.low, r.high, room)
}

// roundStep returns the least of 1, 2, 5, 10, 20, … or their tenths that is at least x.
func roundStep(x float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(x)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*decade >= x*(1-1e-9) {
			return factor * decade
		}
	}
	return 10 * decade
}

func steps(low, high float64, room int) []plot.Tick {
	step := roundStep((high - low) / float64(room))
	if len(tickLabel(math.Ceil(high/step-1)*step, step)) > 6 { // long labels need more room
		step = roundStep((high - low) / float64(room) * 1.5)
	}
	if high-low < 2*step { // one number would give no scale
		step = roundStep((high - low) / 5)
	}
	return multiples(step, low, max(room, 5))
}

func multiples(step, low float64, room int) (ticks []plot.Tick) {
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
	} else if step >= 0.99e6 || size >= 1e9 || size < 0.99e-4 || (size < 1 && step < 0.99e-4 && size < 10*step) {
		digits := max(1, decimals+1+int(math.Floor(math.Log10(size)+1e-9)))
		label = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(value, 'g', digits, 64))
	}
	return strings.ReplaceAll(label, "-", "−")
}
