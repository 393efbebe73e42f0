"""What a peer is asked, what it answers, and how it is timed."""

import statistics
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
T = TypeVar("T")

MOST_REPEATS = 5
# A peer that rounding keeps from the tolerance is counted as if it had met it, up to this error.
LARGEST_EXCUSED_ERROR = 1e-4


@dataclass(frozen=True)
class Job:
    module: str
    folder: str
    precisions: list[str]
    tolerance: float
    # The seconds after which no further repeat of one timing starts.
    budget: float
    # A balancing's cost coefficient, or the parameters that a calibration must reach.
    values: list[float] = field(default_factory=list)

    def load(self, name: str) -> Array:
        matrix: Array = np.load(Path(self.folder) / f"{name}.npy")
        return matrix


@dataclass
class Outcome:
    peer: str
    options: str
    precision: str
    seconds: list[float]
    iterations: int
    # The largest relative error of any zone's total.
    error: float
    # Figures that odfit's answer must agree with.
    answer: list[float]
    note: str = ""


def release(distribution: str) -> str:
    return f"{distribution} {version(distribution)}"


def timed(work: Callable[[], T], budget: float) -> tuple[list[float], T]:
    """Returns the seconds of each run of work, and its last result."""
    seconds: list[float] = []
    while True:
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
        # A first run may be slow for being the first, so only a long one stands alone.
        if len(seconds) == MOST_REPEATS or sum(seconds) >= (budget if len(seconds) > 1 else 3 * budget):
            return seconds, result
        del result


def fastest(outcomes: Iterable[Outcome], excused: float = LARGEST_EXCUSED_ERROR) -> Outcome:
    """Returns the fastest of the outcomes that are right."""
    right = []
    for o in outcomes:
        print(f"  {o.peer}, {o.precision}, {o.options}: {min(o.seconds):.4g} s, error {o.error:.1e}", file=sys.stderr)
        if o.error <= excused:
            right.append(o)
    if not right:
        raise RuntimeError("the peer converged with none of its options")
    return min(right, key=lambda outcome: statistics.median_low(outcome.seconds))
