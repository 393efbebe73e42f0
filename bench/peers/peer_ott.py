"""Balances a matrix with OTT-JAX, to potentials."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from ott.geometry.geometry import Geometry
from ott.problems.linear.linear_problem import LinearProblem

from .balancing import Balancing
from .job import Job, Outcome, fastest, release, timed
from .ott_search import best_acceleration, solver

TRIAL_ITERATIONS = 4
TRIAL_BUDGET = 0.25


@dataclass(frozen=True)
class Route:
    name: str
    # Takes the attribute and the cost's coefficient.
    geometry: Callable[[Any, float], Any]
    lse_mode: bool = False


def from_kernel(time: Any, coefficient: float) -> Any:
    return Geometry(kernel_matrix=jnp.exp(-coefficient * time), epsilon=1 / coefficient)


def from_cost(time: Any, coefficient: float) -> Any:
    return Geometry(cost_matrix=time, epsilon=1 / coefficient)


ROUTES = [Route("kernel matrix", from_kernel), Route("cost matrix", from_cost), Route("log domain", from_cost, True)]


def compiled(p: Balancing, route: Route, sinkhorn: Any, precision: str) -> Callable[[], Any]:
    """Returns the solve, with its code compiled and its inputs already in JAX's memory."""

    def solve(values: Any, productions: Any, attractions: Any) -> Any:
        out = sinkhorn(LinearProblem(route.geometry(values, p.coefficient), productions, attractions))
        return out.f * p.coefficient, out.g * p.coefficient

    inputs = [jnp.asarray(x, precision).block_until_ready() for x in (p.values, p.productions, p.attractions)]
    code = jax.jit(solve).lower(*inputs).compile()
    return lambda: [potentials.block_until_ready() for potentials in code(*inputs)]


def fastest_route(p: Balancing, routes: list[Route], precision: str, iterations: int) -> Route:
    def seconds(route: Route) -> float:
        work = compiled(p, route, solver("no acceleration", iterations, route.lse_mode), precision)
        least = min(timed(work, TRIAL_BUDGET)[0])
        print(f"  trying {route.name}, {precision}: {least:.3g} s")
        return least

    return min(routes, key=seconds)


def attempt(job: Job, p: Balancing, route: Route, precision: str, acceleration: str, iterations: int) -> Outcome:
    work = compiled(p, route, solver(acceleration, iterations, route.lse_mode), precision)
    seconds, (x, y) = timed(work, job.budget)
    measured = p.measure_potentials(np.asarray(x), np.asarray(y))
    return fastest(
        [Outcome(release("OTT-JAX"), f"{route.name}, {acceleration}", precision, seconds, iterations, *measured)]
    )


def run(job: Job) -> list[Outcome]:
    acceleration, iterations = best_acceleration(Balancing.load(job, "float64"), job.tolerance)
    outcomes = []
    for precision in job.precisions:
        with jax.enable_x64(precision == "float64"):
            p = Balancing.load(job, precision)
            route = fastest_route(p, ROUTES, precision, TRIAL_ITERATIONS)
            outcomes.append(attempt(job, p, route, precision, acceleration, iterations))
    return outcomes
