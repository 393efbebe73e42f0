"""Calibrates a*time^g*dist^b with SciPy's least_squares over a warm-started NumPy Sinkhorn."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from .balancing import marginal_error, relative_error
from .job import Array, Job, Outcome, fastest, release, timed

PARAMETER_TOLERANCE = 1e-3
# Finite differences must be far larger than the error left by balancing.
DIFFERENCE_STEP = 1e-3
MOST_ITERATIONS = 1000


@dataclass
class Arrived(Exception):
    """Ends the search at the first point near enough to the optimum, sooner than any threshold could."""

    values: Array
    flows: Array
    evaluations: int


class Model:
    def __init__(self, time: Array, dist: Array, trips: Array, job: Job) -> None:
        self.log_time, self.log_dist, self.trips, self.job = np.log(time), np.log(dist), trips, job
        self.productions = trips.sum(axis=1, dtype=np.float64).astype(trips.dtype)
        self.attractions = trips.sum(axis=0, dtype=np.float64).astype(trips.dtype)
        self.v = np.ones_like(self.attractions)
        self.matrix, self.scratch = np.empty_like(trips), np.empty_like(trips)
        self.evaluations = 0

    def powers(self, g: float, b: float) -> Array:
        np.multiply(self.log_time, g, out=self.matrix)
        self.matrix += np.multiply(self.log_dist, b, out=self.scratch)
        return np.exp(self.matrix, out=self.matrix)

    def start(self) -> list[float]:
        """Takes both exponents halfway from 0 to 1, and a by Hyman's rule."""
        mean = np.vdot(self.powers(0.5, 0.5), self.trips) / self.productions.sum()
        return [1.5 / float(mean), 0.5, 0.5]

    def balance(self, kernel: Array) -> Array:
        error = np.inf
        for _ in range(MOST_ITERATIONS):
            u = self.productions / (kernel @ self.v)
            sums = u @ kernel
            before, error = error, relative_error(self.v * sums, self.attractions)
            # In float32, rounding may halt the error just above the tolerance.
            if error <= self.job.tolerance or before <= error <= 10 * self.job.tolerance:
                break
            self.v = self.attractions / sums
        kernel *= u[:, None]
        kernel *= self.v
        return kernel

    def residuals(self, values: Array) -> Array:
        a, g, b = map(float, values)
        kernel = self.powers(g, b)
        kernel *= -a
        flows = self.balance(np.exp(kernel, out=kernel))
        self.evaluations += 1
        if relative_error(values, np.array(self.job.values)) <= PARAMETER_TOLERANCE:
            raise Arrived(values.copy(), flows, self.evaluations)
        residuals: Array = (flows - self.trips).ravel()
        return residuals


def calibrate(time: Array, dist: Array, trips: Array, job: Job, method: str) -> Arrived:
    model = Model(time, dist, trips, job)
    try:
        found = least_squares(model.residuals, model.start(), method=method, diff_step=DIFFERENCE_STEP, x_scale="jac")
    except Arrived as arrived:
        return arrived.with_traceback(None)
    raise RuntimeError(f"least_squares ({method}) ended at {found.x}, and odfit at {job.values}")


def run(job: Job) -> list[Outcome]:
    def attempt(method: str, precision: str) -> Outcome:
        time, dist, trips = (job.load(f"{name}-{precision}") for name in ("time", "dist", "trips"))
        seconds, end = timed(partial(calibrate, time, dist, trips, job, method), job.budget)
        error = marginal_error(end.flows, trips.sum(axis=1, dtype=np.float64), trips.sum(axis=0, dtype=np.float64))
        options = f"least_squares, {method}"
        return Outcome(release("SciPy"), options, precision, seconds, end.evaluations, error, end.values.tolist())

    return [fastest(attempt(method, precision) for method in ("lm", "trf")) for precision in job.precisions]
