package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver"
	"github.com/odfit/odfit/solver/cost"
)

// A Candidate is a formula to rank, with its settings. They may be nil.
type Candidate struct {
	Formula  *cost.Formula
	Settings *Settings
}

// FoldSettings say how to split the observed trips. The zero value of each field is its default.
type FoldSettings struct {
	// Count is the number of folds. The default is 5.
	Count int
	Seed  uint64
	// Weight is the number of trips that one survey record stands for, by default
	// 1. A pair's trips are cut into the nearest whole number of equal records, at
	// least one, and a record is never split between folds.
	Weight float64
}

const defaultFolds, maxFolds = 5, 1000

// Folds is a cross-validation cut into folds. A fold's result depends on no other
// fold, so folds may run in any order, at once, on any models of the same problem.
type Folds struct {
	candidates []Candidate
	settings   FoldSettings
	ownTotals  bool
	// Warnings lists what a user should know about the split.
	Warnings []string
}

// A Fold is the outcome of one fold. It is plain data.
type Fold struct {
	// Points holds, for each candidate, the parameters fitted without the fold and the loss on it.
	Points []Point
	Work   Work
}

// HeldOut is how well a candidate predicts trips that it was not fitted to.
type HeldOut struct {
	// Objective is the loss on the held-out trips, summed over the folds. It is
	// +Inf if some fold could not be balanced.
	Objective float64
	// Rank is 1 for the best candidate.
	Rank int
	// Behind is Objective less the best candidate's, and StdError is the standard
	// error of that difference, from its spread over the folds.
	Behind, StdError float64
	Converged        bool
}

// PlanFolds plans the ranking of candidates, which must have the same loss.
func PlanFolds(model *solver.Model, candidates []Candidate, settings FoldSettings) (*Folds, error) {
	settings.Count, settings.Weight = cmp.Or(settings.Count, defaultFolds), cmp.Or(settings.Weight, 1)
	switch {
	case settings.Count < 2 || settings.Count > maxFolds:
		return nil, fmt.Errorf("the number of folds is %d; it must lie between 2 and %d", settings.Count, maxFolds)
	case !(settings.Weight >= 1e-100) || !isFinite(settings.Weight):
		return nil, fmt.Errorf("a survey record stands for %g trips; that must be a positive number", settings.Weight)
	case len(candidates) == 0:
		return nil, errors.New("there are no cost formulas to rank")
	}
	f := &Folds{settings: settings}
	for _, candidate := range candidates {
		s, err := checkedSearch(model, candidate.Formula, candidate.Settings)
		if err != nil {
			return nil, err
		}
		s.settings.Trace, s.settings.Progress = nil, nil
		if f.candidates = append(f.candidates, Candidate{candidate.Formula, &s.settings}); s.settings.Loss != f.candidates[0].Settings.Loss {
			return nil, errors.New("formulas can be ranked only under one loss")
		}
	}
	observed := surveyOf(model)
	if f.ownTotals = observed.ownTotals; observed.fractional && settings.Weight == 1 {
		f.Warnings = append(f.Warnings, "the trips are not whole numbers: if they were expanded from a smaller survey, "+
			"one record falls in several folds, which favours formulas with more parameters; give the trips that a record stands for")
	}
	return f, nil
}

// Len returns the number of folds.
func (f *Folds) Len() int { return f.settings.Count }

// Run fits each candidate without fold k, and measures its loss on that fold. It
// opens models of its own, with the backend and the settings of the one given.
//
// The fold is predicted as a forecast is, from its own zone totals. So a zone
// that is empty in the other folds needs no special rule.
func (f *Folds) Run(ctx context.Context, model *solver.Model, k int) (fold Fold, err error) {
	if err := checkUnit(k, f.Len()); err != nil {
		return fold, err
	}
	training, heldOut := f.settings.split(model.Problem().Observed, k)
	if len(training.Values) == 0 || len(heldOut.Values) == 0 {
		return fold, fmt.Errorf("there are too few trips for %d folds", f.Len())
	}
	share := 1 / float64(f.Len())
	err = f.forEach(model, training, 1-share, func(part *solver.Model, n int) error {
		r, err := Fit(ctx, part, f.candidates[n].Formula, f.candidates[n].Settings)
		if err == nil {
			fold.Points = append(fold.Points, Point{Values: r.Cost.Values, Converged: r.Converged})
			fold.Work.Add(r.Work)
		}
		return err
	})
	if err == nil {
		err = f.forEach(model, heldOut, share, func(part *solver.Model, n int) error {
			s, err := newSearch(part, f.candidates[n].Formula, f.candidates[n].Settings)
			if err != nil {
				return err
			}
			point := &fold.Points[n]
			e, err := s.evaluate(ctx, point.Values, nil, 0)
			point.Objective, point.Converged = e.Objective, point.Converged && e.Converged
			fold.Work.Add(*s.work)
			return err
		})
	}
	if err != nil {
		return Fold{}, fmt.Errorf("fold %d: %w", k+1, err)
	}
	return fold, nil
}

// forEach opens a model on a share of the trips, and visits each candidate.
func (f *Folds) forEach(whole *solver.Model, trips *kernels.Sparse, share float64, visit func(part *solver.Model, candidate int) error) error {
	problem, settings := *whole.Problem(), whole.Settings()
	productions, attractions := whole.Totals()
	problem.Observed = trips
	problem.Productions = floats.ScaleTo(make([]float64, len(productions)), share, productions)
	problem.Attractions = floats.ScaleTo(make([]float64, len(attractions)), share, attractions)
	if f.ownTotals && problem.Constraint != solver.DestinationOnly {
		problem.Productions = nil
	}
	if f.ownTotals && problem.Constraint != solver.OriginOnly {
		problem.Attractions = nil
	}
	part, err := solver.Open(&problem, &settings)
	if err != nil {
		return err
	}
	defer part.Close()
	for n, candidate := range f.candidates {
		if err := visit(part, n); err != nil {
			return fmt.Errorf("%s: %w", candidate.Formula, err)
		}
	}
	return nil
}

// Finish ranks the candidates from all the folds, in order. The scores are in the candidates' order.
func (f *Folds) Finish(folds []Fold) ([]HeldOut, error) {
	if len(folds) != f.Len() || slices.ContainsFunc(folds, func(fold Fold) bool { return len(fold.Points) != len(f.candidates) }) {
		return nil, fmt.Errorf("the ranking needs %d folds of %d formulas each", f.Len(), len(f.candidates))
	}
	scores, order := make([]HeldOut, len(f.candidates)), make([]int, len(f.candidates))
	for n := range scores {
		scores[n].Converged, order[n] = true, n
		for _, fold := range folds {
			scores[n].Objective += fold.Points[n].Objective
			scores[n].Converged = scores[n].Converged && fold.Points[n].Converged
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[a].Objective, scores[b].Objective) })
	for rank, n := range order {
		differences := make([]float64, len(folds))
		for k, fold := range folds {
			differences[k] = fold.Points[n].Objective - fold.Points[order[0]].Objective
		}
		if scores[n].Rank, scores[n].Behind = rank+1, math.Inf(1); allFinite(differences) {
			scores[n].Behind, scores[n].StdError = floats.Sum(differences), stat.StdDev(differences, nil)*math.Sqrt(float64(len(folds)))
		}
	}
	return scores, nil
}

// RunAll runs every fold on one model and ranks the candidates. Progress may be nil.
func (f *Folds) RunAll(ctx context.Context, model *solver.Model, progress func(done, total int)) ([]HeldOut, error) {
	folds := make([]Fold, f.Len())
	for k := range folds {
		var err error
		if folds[k], err = f.Run(ctx, model, k); err != nil {
			return nil, err
		}
		if progress != nil {
			progress(k+1, len(folds))
		}
	}
	return f.Finish(folds)
}
