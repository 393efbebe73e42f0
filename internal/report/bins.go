package report

import (
	"slices"

	"github.com/odfit/odfit/internal/report/chart"
)

// closeBins gives the two open-ended bins the widths of their neighbours, so that they can be drawn.
func closeBins(edges []float64) []float64 {
	n := len(edges)
	if n == 0 {
		return []float64{0, 1}
	}
	first, last := max(edges[0], 1), max(edges[0], 1)
	if n > 1 {
		first, last = edges[1]-edges[0], edges[n-1]-edges[n-2]
	}
	if edges[0] > 0 {
		first = min(first, edges[0])
	}
	return slices.Concat([]float64{edges[0] - first}, edges, []float64{edges[n-1] + last})
}

// mostStairs bounds the size of a figure, whatever the number of bins.
const mostStairs = 2000

func staircase(edges, heights []float64) chart.Line {
	line, stride := chart.Line{Colour: chart.Blue}, (len(heights)-1)/mostStairs+1
	for b := 0; b < len(heights); b += stride {
		line.X, line.Y = append(line.X, edges[b], edges[min(b+stride, len(heights))]), append(line.Y, heights[b], heights[b])
	}
	return line
}

// level is a dashed horizontal line.
func level(left, right, height float64) chart.Line {
	return chart.Line{X: []float64{left, right}, Y: []float64{height, height}, Colour: chart.Orange, Dashed: true}
}
