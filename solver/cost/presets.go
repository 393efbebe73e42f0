package cost

import (
	"fmt"
	"slices"
	"strings"
)

// A Preset is a named formula.
type Preset struct {
	Name, Formula string
	// Paper marks the five formulas of Ivanova et al., whose parameters may not be negative.
	Paper bool
}

// Presets returns the named formulas.
func Presets() []Preset {
	return []Preset{
		{"linear", "a*time", true},
		{"power", "a*time^g", true},
		{"time-dist", "a*time^g*dist^b", true},
		{"power-log-time", "a*time^g - b*ln(time)", true},
		{"power-log-dist", "a*dist^g - b*ln(dist)", true},
		{"gravity", "a*ln(time)", false},
		{"tanner", "b*time + a*ln(time)", false},
		{"lognormal", "a*ln(time)^2 - b*ln(time)", false},
	}
}

// PaperFormulas returns those of the paper's five presets that the attributes
// allow, without repeats.
func PaperFormulas(attributes []string) []*Formula {
	var formulas []*Formula
	for _, preset := range Presets() {
		if !preset.Paper {
			continue
		}
		f, err := preset.parse(attributes)
		if err != nil {
			continue
		}
		// On one attribute the two power-log presets coincide: keep the better-named one.
		twin := slices.IndexFunc(formulas, func(g *Formula) bool { return g.text == f.text })
		if twin < 0 {
			formulas = append(formulas, f)
		} else if f.text == preset.Formula {
			formulas[twin] = f
		}
	}
	return formulas
}

func (p Preset) parse(attributes []string) (*Formula, error) {
	f, err := parse(p.Formula, []string{"time", "dist"})
	if err != nil {
		return nil, err
	}
	needed, text := f.Attributes(), p.Formula
	if len(needed) == 1 && len(attributes) == 1 {
		text, needed = strings.ReplaceAll(text, needed[0], quoted(attributes[0])), nil
	}
	for _, name := range needed {
		if _, found := findAttribute(attributes, name); !found {
			return nil, fmt.Errorf("preset %s is %s, and there is no attribute %s; %s", p.Name, p.Formula, name, listAttributes(attributes))
		}
	}
	params := f.params
	if f, err = parse(text, attributes); err != nil {
		return nil, err
	}
	if !slices.Equal(f.params, params) {
		return nil, fmt.Errorf("preset %s is %s, and an attribute has the name of one of its parameters; type the formula with other names", p.Name, p.Formula)
	}
	f.preset = p.Name
	for k := range f.bounds {
		if p.Paper {
			f.bounds[k].Low = 0
		}
	}
	return f, nil
}
