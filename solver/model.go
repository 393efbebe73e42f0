package solver

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/solver/cost"
)

// A Model is a Problem loaded into a backend. It is not safe for concurrent
// use; open one for each goroutine.
type Model struct {
	problem  *Problem
	settings Settings
	totals
	arithmetic
	data      *kernels.Data
	workspace kernels.Workspace
	warnings  []string

	evaluators map[*cost.Formula]*cost.Evaluator
	patterns   map[string]*pattern
	// loaded is the result whose kernel the workspace holds.
	loaded *Result
	coarse *coarseRows
	// denseFlows and denseHessian are scratch space for small problems.
	denseFlows, denseHessian []float64

	parent  *Model // of a sample
	samples []*Model
}

// ErrCostTooLarge is wrapped by the error for a cost that float64 cannot
// resolve. A search can treat it as a bad point and go on.
var ErrCostTooLarge = errors.New("the cost is too large")

var (
	errClosed       = errors.New("the model is closed")
	errNeedsFloat64 = errors.New("float32 cannot resolve the cost")
	errReopened     = errors.New("the workspace was opened again")
)

// Open checks the problem and loads it. Nil settings mean the defaults.
func Open(problem *Problem, settings *Settings) (*Model, error) {
	data, err := problem.data()
	if err != nil {
		return nil, err
	}
	if settings == nil {
		settings = &Settings{}
	}
	m := &Model{problem: problem, data: data, evaluators: map[*cost.Formula]*cost.Evaluator{}, patterns: map[string]*pattern{}}
	if m.settings, err = settings.resolved(data.Rows, data.Cols); err != nil {
		return nil, err
	}
	if m.totals, m.warnings, err = problem.totals(data); err != nil {
		return nil, err
	}
	outsideFloat32 := func(total float64) bool { return total > 1e12 || (total > 0 && total < 1e-9) }
	if m.settings.Precision == kernels.Float32 && (slices.ContainsFunc(m.productions, outsideFloat32) || slices.ContainsFunc(m.attractions, outsideFloat32)) {
		m.useFloat64("some zone totals are too large or too small for float32")
	}
	if err := m.reopen(); err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Model) useFloat64(reason string) {
	m.settings.Precision = kernels.Float64
	m.warnings = append(m.warnings, reason+", so float64 was used")
}

func (m *Model) reopen() error {
	if err := m.Close(); err != nil {
		return err
	}
	s := m.settings
	workspace, err := s.Backend.Open(m.data, kernels.Options{Precision: s.Precision, Storage: s.Storage, Threads: s.Threads})
	if err != nil {
		return err
	}
	m.workspace, m.arithmetic = workspace, arithmeticOf(s.Precision)
	return nil
}

// Close releases the backend's memory. Results of the model can no longer be read.
func (m *Model) Close() error {
	var err error
	for _, sample := range m.samples {
		err = errors.Join(err, sample.Close())
	}
	if m.coarse != nil {
		err = errors.Join(err, m.coarse.workspace.Close())
	}
	if m.workspace != nil {
		err = errors.Join(err, m.workspace.Close())
	}
	m.workspace, m.loaded, m.coarse, m.samples = nil, nil, nil, nil
	return err
}

// Problem returns the problem that the model was opened on.
func (m *Model) Problem() *Problem { return m.problem }

// Settings returns the settings in force, with every default filled in.
func (m *Model) Settings() Settings { return m.settings }

// Dims returns the numbers of origins and destinations.
func (m *Model) Dims() (rows, cols int) { return len(m.productions), len(m.attractions) }

// Totals returns the productions and attractions in force. The caller must not change them.
func (m *Model) Totals() (productions, attractions []float64) { return m.productions, m.attractions }

// Evaluator returns the evaluator of a formula on the model's data.
func (m *Model) Evaluator(formula *cost.Formula) (*cost.Evaluator, error) {
	if e, cached := m.evaluators[formula]; cached {
		return e, nil
	}
	e, err := cost.NewEvaluator(formula, m.data)
	if negative, found := errors.AsType[*cost.NegativeError](err); found {
		return nil, fmt.Errorf("pair %s: %w", m.problem.pairName(negative.Row, negative.Col), err)
	} else if err != nil {
		return nil, err
	}
	m.evaluators[formula] = e
	return e, nil
}

// Options adjust one balancing. Nil means none.
type Options struct {
	// Start warm-starts from the potentials of a nearby cost.
	Start *Potentials
	// Tolerance, if it is looser than the model's, replaces it.
	Tolerance float64
	// Progress is called after each iteration.
	Progress func(iteration int, maxError float64)
}

// Balance finds the flows for a cost. Stopping short of the tolerance is not an
// error: check Result.Status. Totals that the open pairs cannot meet give an
// *InfeasibleError.
func (m *Model) Balance(ctx context.Context, fn cost.Function, options *Options) (*Result, error) {
	if options == nil {
		options = &Options{}
	}
	if start := options.Start; start != nil && (len(start.Row) != len(m.productions) || len(start.Col) != len(m.attractions)) {
		return nil, fmt.Errorf("the warm start has %d×%d zones and the model %d×%d", len(start.Row), len(start.Col), len(m.productions), len(m.attractions))
	}
	for {
		result, err := m.attempt(ctx, fn, options)
		switch {
		case errors.Is(err, errReopened):
		case errors.Is(err, errNeedsFloat64) && m.parent != nil:
			return nil, fmt.Errorf("%w for float32", ErrCostTooLarge)
		case errors.Is(err, errNeedsFloat64):
			m.useFloat64("the cost is too steep or too large for float32")
			if err := m.reopen(); err != nil {
				return nil, err
			}
		default:
			return result, err
		}
	}
}

func (m *Model) attempt(ctx context.Context, fn cost.Function, options *Options) (*Result, error) {
	r, err := m.newRun(ctx, fn, options)
	if err != nil {
		return nil, err
	}
	m.loaded = nil
	switch {
	case m.problem.Constraint == OriginOnly:
		err = r.meetProductions()
	case m.problem.Constraint == DestinationOnly:
		err = r.meetAttractions()
	case m.settings.Method == Sinkhorn:
		err = r.sinkhorn()
	case m.settings.Method == Accelerated:
		err = r.accelerated()
	default:
		err = r.auto()
	}
	status := Converged
	switch {
	case errors.Is(err, errIterationLimit):
		status = IterationLimit
	case errors.Is(err, errStalled) && m.settings.Precision == kernels.Float32 && m.parent == nil:
		return nil, errNeedsFloat64
	case errors.Is(err, errStalled):
		status = Stalled
	case err != nil:
		return nil, err
	}
	if status != Converged {
		if err := r.checkPattern(); err != nil {
			return nil, err
		}
	}
	if err := r.checkMagnitude(); err != nil {
		return nil, err
	}
	m.loaded = r.result(fn, status)
	return m.loaded, nil
}

// tooLarge is the error for a cost beyond the model's precision.
func (m *Model) tooLarge() error {
	if m.settings.Precision == kernels.Float32 {
		return errNeedsFloat64
	}
	return fmt.Errorf("%w for float64 to tell its differences apart; check the parameters and the attributes' units", ErrCostTooLarge)
}
