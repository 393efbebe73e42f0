// Package chart draws the report's figures as inline SVG, in one style.
package chart

import (
	"html/template"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Size is a chart's width and height in points. The page scales it to fit.
type Size struct{ Width, Height vg.Length }

// The sizes give the same lettering in a row of two or three charts.
var (
	Half        = Size{330, 215}
	HalfSquare  = Size{330, 290}
	Third       = Size{216, 175}
	ThirdSquare = Size{216, 205}
)

// A Chart is layers drawn in order on two axes.
type Chart struct {
	Size   Size
	X, Y   Axis
	Layers []Layer
}

// A Layer is a Line, Dots, Bars, Band or Cells.
type Layer interface {
	// extent returns values that the axes must reach.
	extent() (x, y []float64)
	draw(c canvas)
}

// A canvas is the data area, with the way from values to places on it.
type canvas struct {
	draw.Canvas
	x, y ruler
}

func (c canvas) at(x, y float64) vg.Point {
	return vg.Point{X: c.X(c.x.share(x)), Y: c.Y(c.y.share(y))}
}

func (c canvas) shows(x, y float64) bool { return c.x.holds(x) && c.y.holds(y) }

type layers struct {
	list []Layer
	x, y ruler
}

func (l layers) Plot(c draw.Canvas, _ *plot.Plot) {
	for _, layer := range l.list {
		layer.draw(canvas{c, l.x, l.y})
	}
}

// SVG draws the chart. Every label is escaped.
func (c Chart) SVG() (template.HTML, error) {
	var xs, ys []float64
	for _, layer := range c.Layers {
		x, y := layer.extent()
		xs, ys = append(xs, x...), append(ys, y...)
	}
	content := layers{c.Layers, c.X.ruler(xs), c.Y.ruler(ys)}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = gridColour, gridColour
	grid.Vertical.Width, grid.Horizontal.Width = 0.5, 0.5

	p := plot.New()
	p.BackgroundColor = nil
	if c.X.Names == nil {
		p.Add(grid)
	}
	p.Add(content)
	content.x.apply(&p.X, c.Size.Width, true)
	content.y.apply(&p.Y, c.Size.Height, false)
	surface := vgsvg.New(c.Size.Width, c.Size.Height)
	p.Draw(draw.Crop(draw.New(surface), 1, -6, 1, -4))
	var document strings.Builder
	if _, err := surface.WriteTo(&document); err != nil {
		return "", err
	}
	// An XML prologue has no place inside HTML.
	return template.HTML(document.String()[strings.Index(document.String(), "<svg"):]), nil
}

func lettering(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// oneLine makes a label fit: no control characters, and at most the given number of letters.
func oneLine(label string, most int) string {
	letters := []rune(label)
	for k, letter := range letters {
		if unicode.IsControl(letter) {
			letters[k] = ' '
		}
	}
	if len(letters) > most {
		letters = append(letters[:most-1], '…')
	}
	return string(letters)
}
