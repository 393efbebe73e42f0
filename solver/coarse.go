package solver

import "github.com/odfit/odfit/kernels"

type coarseRows struct{ workspace kernels.Workspace }
type corrector struct{}

func (r *run) newCorrector() *corrector                   { return nil }
func (c *corrector) improve(step []float64) (bool, error) { return false, nil }
func (c *corrector) distrust()                            {}
