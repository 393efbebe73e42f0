package calibrate

import (
	"fmt"
	"math"
	"strconv"

	"github.com/odfit/odfit/internal/limits"
)

// An Axis gives a parameter the values Low, Low+Step, … up to and including High.
type Axis struct {
	Param           string
	Low, High, Step float64
}

func (a Axis) check() error {
	points := (a.High - a.Low) / a.Step
	switch {
	case !(a.Low <= a.High) || !(a.Step > 0) || math.IsInf(a.High-a.Low+a.Step, 0):
		return fmt.Errorf("the grid %s=%g:%g:%g must run from low to high by a positive step", a.Param, a.Low, a.High, a.Step)
	case points >= limits.MaxGridPoints:
		return fmt.Errorf("the grid of %s has %.3g points; the limit is %d", a.Param, points, limits.MaxGridPoints)
	}
	return nil
}

// Len returns the number of values.
func (a Axis) Len() int { return int((a.High-a.Low)/a.Step+1e-6) + 1 }

// At returns value number n, rounded so that 0.01 + 300×0.01 is 3.01.
func (a Axis) At(n int) float64 {
	value := a.Low + float64(n)*a.Step
	if math.Abs(value) < 1e-9*a.Step {
		return 0
	}
	// Digits far below the step are rounding errors.
	digits := min(17, 9+int(math.Log10(1+math.Abs(value)/a.Step)))
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64) // cannot fail on its own output
	return rounded
}
