"""A balancing problem, and the float64 measure of any peer's answer to it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from .job import Array, Job

MOST_ITERATIONS = 5000
BLOCK_ROWS = 64


def relative_error(sums: Array, totals: Array) -> float:
    return float(np.max(np.abs(sums / totals - 1)))


def marginal_error(flows: Array, productions: Array, attractions: Array) -> float:
    return max(
        relative_error(flows.sum(axis=1, dtype=np.float64), productions),
        relative_error(flows.sum(axis=0, dtype=np.float64), attractions),
    )


@dataclass(frozen=True)
class Balancing:
    """The cost is coefficient × attribute. values is its matrix, or with coordinates, an x and y for each zone."""

    values: Array
    coordinates: bool
    coefficient: float
    productions: Array
    attractions: Array

    @staticmethod
    def load(job: Job, precision: str, coordinates: bool = False) -> "Balancing":
        values = job.load("points" if coordinates else f"time-{precision}")
        productions, attractions = job.load("totals")
        return Balancing(values, coordinates, job.values[0], productions, attractions)

    def thinned(self, zones: int) -> "Balancing":
        """Returns a smaller city of the same shape, on which to try options. Zones are in no spatial order."""
        values = self.values[:zones] if self.coordinates else self.values[:zones, :zones].copy()
        productions, attractions = self.productions[:zones], self.attractions[:zones]
        attractions = attractions * (productions.sum() / attractions.sum())
        return Balancing(values, self.coordinates, self.coefficient, productions, attractions)

    def cost_blocks(self) -> Iterator[tuple[slice, Array]]:
        for first in range(0, len(self.values), BLOCK_ROWS):
            rows = slice(first, first + BLOCK_ROWS)
            attribute = cdist(self.values[rows], self.values) if self.coordinates else self.values[rows]
            yield rows, np.multiply(attribute, self.coefficient, dtype=np.float64)

    def kernel(self) -> Array:
        kernel = np.empty((len(self.productions), len(self.attractions)))
        for rows, cost in self.cost_blocks():
            np.exp(-cost, out=kernel[rows])
        return kernel

    def measure(self, flows_of: Callable[[slice, Array], Array]) -> tuple[float, list[float]]:
        """Returns the marginal error and the mean cost of flows, which are given their rows and costs."""
        row_sums, col_sums, spent = np.zeros_like(self.productions), np.zeros_like(self.attractions), 0.0
        for rows, cost in self.cost_blocks():
            flows = flows_of(rows, cost).astype(np.float64, copy=False)
            row_sums[rows] = flows.sum(axis=1)
            col_sums += flows.sum(axis=0)
            spent += float(np.einsum("ij,ij", flows, cost))
        error = max(relative_error(row_sums, self.productions), relative_error(col_sums, self.attractions))
        return error, [spent / float(row_sums.sum())]

    def measure_matrix(self, flows: Array) -> tuple[float, list[float]]:
        return self.measure(lambda rows, _: flows[rows])

    def measure_potentials(self, x: Array, y: Array) -> tuple[float, list[float]]:
        return self.measure(lambda rows, cost: np.exp(x[rows, None].astype(np.float64) + y - cost))

    def sinkhorn_iterations(self, tolerance: float, rows_first: bool) -> int:
        """Returns the fewest iterations in which plain Sinkhorn, from scalings of one, meets the tolerance."""
        kernel, first, second = self.kernel(), self.productions, self.attractions
        if not rows_first:
            kernel, first, second = kernel.T, second, first
        sums = kernel.sum(axis=1)
        for iteration in range(1, MOST_ITERATIONS):
            u = first / sums
            sums = kernel @ (second / (u @ kernel))
            if relative_error(u * sums, first) <= tolerance:
                return iteration
        raise RuntimeError(f"plain Sinkhorn did not converge in {MOST_ITERATIONS} iterations")
