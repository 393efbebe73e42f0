package chart

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Line joins points, and breaks at one that has no place on the axes' scales.
type Line struct {
	X, Y   []float64
	Colour Colour
	Dashed bool
}

func (l Line) extent() (x, y []float64) { return l.X, l.Y }

func (l Line) draw(c canvas) {
	style := draw.LineStyle{Color: l.Colour, Width: 1.5}
	if l.Dashed {
		style.Width, style.Dashes = 1, []vg.Length{4, 3}
	}
	pieces := [][]vg.Point{nil}
	for k := range l.X {
		if point := c.at(l.X[k], l.Y[k]); finite(float64(point.X + point.Y)) {
			pieces[len(pieces)-1] = append(pieces[len(pieces)-1], point)
		} else {
			pieces = append(pieces, nil)
		}
	}
	c.StrokeLines(style, c.ClipLinesXY(pieces...)...)
}

// Dots marks points.
type Dots struct {
	X, Y   []float64
	Colour Colour
	Radius vg.Length
}

// Mark singles out one point.
func Mark(x, y float64) Dots { return Dots{[]float64{x}, []float64{y}, Orange, 3.4} }

func (d Dots) extent() (x, y []float64) { return d.X, d.Y }

func (d Dots) draw(c canvas) {
	for k := range d.X {
		if c.shows(d.X[k], d.Y[k]) {
			point := c.at(d.X[k], d.Y[k])
			if d.Radius > 2 {
				c.DrawGlyphNoClip(draw.GlyphStyle{Color: White, Radius: d.Radius + 0.7, Shape: draw.CircleGlyph{}}, point)
			}
			c.DrawGlyphNoClip(draw.GlyphStyle{Color: d.Colour, Radius: d.Radius, Shape: draw.CircleGlyph{}}, point)
		}
	}
}

func appendBox(path vg.Path, a, b vg.Point) vg.Path {
	return append(path, vg.Rectangle{Min: a, Max: b}.Path()...)
}

// Bars stand on zero, bar k between Edges[k] and Edges[k+1].
type Bars struct {
	Edges, Heights []float64
	Colour         Colour
}

func (b Bars) extent() (x, y []float64) { return b.Edges, append([]float64{0}, b.Heights...) }

func (b Bars) draw(c canvas) {
	var path vg.Path
	for k, height := range b.Heights {
		if gap := (b.Edges[k+1] - b.Edges[k]) / 16; c.shows(b.Edges[k], height) && c.shows(b.Edges[k+1], 0) {
			path = appendBox(path, c.at(b.Edges[k]+gap, 0), c.at(b.Edges[k+1]-gap, height))
		}
	}
	c.SetColor(b.Colour)
	c.Fill(path)
}

// A Band shades a range of the horizontal axis, as far as the other layers make it reach.
type Band struct{ Low, High float64 }

func (Band) extent() (x, y []float64) { return nil, nil }

func (b Band) draw(c canvas) {
	if low, high := max(c.x.share(b.Low), 0), min(c.x.share(b.High), 1); low < high {
		c.SetColor(PaleBlue)
		c.Fill(appendBox(nil, vg.Point{X: c.X(low), Y: c.Y(0)}, vg.Point{X: c.X(high), Y: c.Y(1)}))
	}
}

// Cells colours the boxes between edges X and Y.
type Cells struct {
	X, Y []float64
	// Colour gives the colour of box i along X and j along Y. White is left undrawn.
	Colour func(i, j int) Colour
}

func (g Cells) extent() (x, y []float64) { return g.X, g.Y }

// draw makes one path of each colour, which keeps the SVG small.
func (g Cells) draw(c canvas) {
	paths := map[Colour]vg.Path{}
	for j := range len(g.Y) - 1 {
		for i, end := 0, 1; end < len(g.X); i, end = end, end+1 {
			colour := g.Colour(i, j)
			for end+1 < len(g.X) && g.Colour(end, j) == colour {
				end++
			}
			if colour != White {
				paths[colour] = appendBox(paths[colour], snap(c.at(g.X[i], g.Y[j])), snap(c.at(g.X[end], g.Y[j+1])))
			}
		}
	}
	for _, colour := range slices.Sorted(maps.Keys(paths)) {
		c.SetColor(colour)
		c.Fill(paths[colour])
	}
}

// snap drops digits that nobody can see.
func snap(p vg.Point) vg.Point {
	return vg.Point{X: vg.Length(math.Round(float64(p.X)*10) / 10), Y: vg.Length(math.Round(float64(p.Y)*10) / 10)}
}
