"""Evaluates a*dist^g at sampled points of a grid, with a warm-started NumPy Sinkhorn."""

from functools import partial

import numpy as np

from .balancing import marginal_error
from .job import Array, Job, Outcome, fastest, release, timed

MOST_ITERATIONS = 10_000


class Loop:
    def __init__(self, job: Job) -> None:
        dist, self.trips = job.load("dist-float64"), job.load("trips-float64")
        self.closed = np.where(np.isfinite(dist), 0, np.inf)
        self.dist = np.where(np.isfinite(dist), dist, 1)
        self.productions, self.attractions = self.trips.sum(axis=1), self.trips.sum(axis=0)
        self.tolerance = job.tolerance
        # A row holds a, g, and the converged column potentials of the grid point before.
        self.points = job.load("points")

    def evaluate(self, point: Array, between_checks: int) -> tuple[float, int, Array]:
        """Returns the residual, the iterations and the flows."""
        exponents = point[2:] - point[0] * self.dist ** point[1] - self.closed
        kernel = np.exp(exponents - exponents.max(axis=1, keepdims=True))
        productions, attractions = self.productions, self.attractions
        v = np.ones_like(attractions)
        for iterations in range(between_checks, MOST_ITERATIONS + 1, between_checks):
            for _ in range(between_checks - 1):
                v = attractions / (productions / kernel.dot(v)).dot(kernel)
            u = productions / kernel.dot(v)
            following = attractions / u.dot(kernel)
            if abs(v / following - 1).max() <= self.tolerance or iterations == MOST_ITERATIONS:
                break
            v = following
        flows = u[:, None] * kernel * v
        return float(np.square(flows - self.trips).mean()), iterations, flows

    def sweep(self, between_checks: int) -> list[tuple[float, int, Array]]:
        return [self.evaluate(point, between_checks) for point in self.points]


def run(job: Job) -> list[Outcome]:
    loop = Loop(job)

    def attempt(between_checks: int) -> Outcome:
        seconds, results = timed(partial(loop.sweep, between_checks), job.budget)
        converged = [result for result in results if result[1] < MOST_ITERATIONS]
        capped = len(results) - len(converged)
        return Outcome(
            peer=release("NumPy"),
            options=f"error checked every {between_checks} iterations",
            precision="float64",
            seconds=[total / len(results) for total in seconds],
            iterations=round(sum(iterations for _, iterations, _ in results) / len(results)),
            error=max(marginal_error(flows, loop.productions, loop.attractions) for _, _, flows in converged),
            # A capped point has no residual to compare.
            answer=[residual if iterations < MOST_ITERATIONS else -1 for residual, iterations, _ in results],
            note=f"{capped} of {len(results)} sampled points stopped unconverged at {MOST_ITERATIONS} iterations",
        )

    return [fastest(attempt(between_checks) for between_checks in (10, 50))]
