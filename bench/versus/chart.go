package main

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

const (
	chartWidth, barsLeft, barsRight = 840.0, 380.0, 780.0
	chartTop, barPitch, barHeight   = 44.0, 42.0, 22.0
)

// The chart paints its own background, so it reads on any page, whichever scheme the viewer prefers.
const chartStyle = `<style>
text{font:14px system-ui,-apple-system,"Segoe UI",Helvetica,Arial,sans-serif;fill:#1f2328}
.paper{fill:#fff}.faint{fill:#59636e;font-size:12px}.strong{font-weight:600;stroke:#fff;stroke-width:4px;paint-order:stroke}.bar{fill:#0969da}.rule{stroke:#d1d9e0}
@media(prefers-color-scheme:dark){text{fill:#f0f6fc}.paper{fill:#0d1117}.strong{stroke:#0d1117}.faint{fill:#9198a1}.bar{fill:#4493f8}.rule{stroke:#3d444d}}
</style>`

// writeChart draws, on a logarithmic axis, each ratio to a peer that has a target.
func writeChart(out *bytes.Buffer, findings []finding) {
	bars := slices.DeleteFunc(slices.Clone(findings), func(f finding) bool {
		return f.Unit != timesFaster || f.Target == noTarget || len(f.Theirs) == 0 || strings.HasPrefix(f.Benchmark, "LogSumExp")
	})
	lowest, highest := 0.0, 1.0
	for _, f := range bars {
		lowest, highest = min(lowest, math.Floor(math.Log10(f.Figure))), max(highest, math.Log10(f.Figure))
	}
	position := func(decades float64) float64 {
		return barsLeft + (barsRight-barsLeft)*(decades-lowest)/(highest-lowest)
	}
	text := func(class, anchor string, x, y float64, words string) {
		fmt.Fprintf(out, `<text class="%s" text-anchor="%s" x="%.1f" y="%.1f">%s</text>`+"\n", class, anchor, x, y, html.EscapeString(words))
	}
	const title = "Times faster than the fastest peer, at equal accuracy (log scale)"
	bottom := chartTop + barPitch*float64(len(bars))
	fmt.Fprintf(out, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]g" height="%[2]g" viewBox="0 0 %[1]g %[2]g" role="img">`+"\n", chartWidth, bottom+32)
	fmt.Fprintf(out, "<title>%s</title>\n%s\n"+`<rect class="paper" width="100%%" height="100%%" rx="6"/>`+"\n", title, chartStyle)
	text("strong", "middle", chartWidth/2, 26, title)
	for decade := lowest; decade <= highest; decade++ {
		fmt.Fprintf(out, `<path class="rule" d="M%.1f %gV%g"/>`+"\n", position(decade), chartTop, bottom)
		text("faint", "middle", position(decade), bottom+18, fmt.Sprintf("%g×", math.Pow(10, decade)))
	}
	for k, f := range bars {
		middle, start, end := chartTop+barPitch*(float64(k)+0.5), position(0), position(math.Log10(f.Figure))
		text("work", "end", barsLeft-12, middle-3, strings.ReplaceAll(f.Work, "`", ""))
		text("faint", "end", barsLeft-12, middle+13, fmt.Sprintf("%s zones, %s, against %s", withCommas(f.Zones), f.Ours.Precision, f.Theirs[0].Tool))
		fmt.Fprintf(out, `<rect class="bar" x="%.1f" y="%g" width="%.1f" height="%g" rx="2"/>`+"\n", min(start, end), middle-barHeight/2, math.Abs(end-start), barHeight)
		text("strong", "start", max(start, end)+6, middle+5, threeDigits(f.Figure)+string(timesFaster))
	}
	out.WriteString("</svg>\n")
}
