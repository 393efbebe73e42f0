"""Finds the acceleration under which OTT-JAX needs the fewest iterations."""

# OTT makes its dataclasses with a decorator that mypy cannot follow.
# mypy: disable-error-code="call-arg"

from typing import Any

import jax
import jax.numpy as jnp
from ott.geometry.geometry import Geometry
from ott.problems.linear.linear_problem import LinearProblem
from ott.solvers.linear.acceleration import AndersonAcceleration, Momentum
from ott.solvers.linear.sinkhorn import Sinkhorn

from .balancing import MOST_ITERATIONS, Balancing

TRIAL_ZONES = 1000

ACCELERATIONS: dict[str, dict[str, Any]] = {
    "no acceleration": {},
    **{f"momentum {value}": {"momentum": Momentum(value=value)} for value in (1.2, 1.4, 1.5, 1.6, 1.8)},
    **{f"Anderson {memory}": {"anderson": AndersonAcceleration(memory=memory)} for memory in (2, 5)},
    "Anderson 8, ridge 1e-6": {"anderson": AndersonAcceleration(memory=8, ridge_identity=1e-6)},
}


@jax.tree_util.register_pytree_node_class
class PlainKernel(Geometry):  # type: ignore[misc, unused-ignore]
    """Shortens the search, and is never timed: Geometry raises its kernel to a power in every product."""

    def apply_kernel(self, vec: Any, eps: float | None = None, axis: int = 0) -> Any:
        return self._kernel_matrix @ vec if axis == 1 else vec @ self._kernel_matrix


def solver(acceleration: str, iterations: int, lse_mode: bool = False) -> Any:
    """Returns a solver that runs exactly that many iterations, and spends none of them on checks."""
    return Sinkhorn(
        lse_mode=lse_mode,
        inner_iterations=1,
        min_iterations=iterations,
        max_iterations=iterations,
        **ACCELERATIONS[acceleration],
    )


def least_iterations(p: Balancing, acceleration: str, tolerance: float, most: int = MOST_ITERATIONS) -> int:
    """Steps OTT's solver in float64 until its flows meet the tolerance. Returns most if they have not by then."""
    sinkhorn = solver(acceleration, most)

    def problem(kernel: Any) -> Any:
        totals = jnp.asarray(p.productions), jnp.asarray(p.attractions)
        return LinearProblem(PlainKernel(kernel_matrix=kernel, epsilon=1.0), *totals)

    @jax.jit  # type: ignore[untyped-decorator, unused-ignore]
    def step(kernel: Any, state: Any, iteration: int) -> Any:
        state = sinkhorn.one_iteration(problem(kernel), state, iteration, compute_error=False)
        u, v = state.fu, state.gv
        shares = jnp.concatenate([u * (kernel @ v) / p.productions, v * (u @ kernel) / p.attractions])
        return state, jnp.max(jnp.abs(shares - 1))

    with jax.enable_x64(True):
        kernel = jnp.asarray(p.kernel())
        state = sinkhorn.init_state(problem(kernel), sinkhorn.initializer(problem(kernel), lse_mode=False))
        for iteration in range(most):
            state, error = step(kernel, state, iteration)
            if error <= tolerance:
                return iteration + 1
    return most


def best_acceleration(p: Balancing, tolerance: float) -> tuple[str, int]:
    """Returns the acceleration that does best on a part of the city, and the iterations it needs on the whole."""
    trial, best, fewest = p.thinned(TRIAL_ZONES), "", MOST_ITERATIONS
    for acceleration in ACCELERATIONS:
        if (count := least_iterations(trial, acceleration, tolerance, fewest)) < fewest:
            best, fewest = acceleration, count
    return best, least_iterations(p, best, tolerance)
