"""Balances a city of coordinates with OTT-JAX's online point cloud, which stores no matrix."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax._src.interpreters import batching as private_batching
from jax.interpreters import batching
from ott.geometry.costs import CostFn, Euclidean
from ott.geometry.pointcloud import PointCloud

from .balancing import Balancing
from .job import Job, Outcome
from .ott_search import best_acceleration
from .peer_ott import Route, attempt, fastest_route

# OTT-JAX 0.6 looks for this function where current JAX no longer exports it.
vars(batching).setdefault("is_vmappable", private_batching.is_vmappable)


@jax.tree_util.register_pytree_node_class
class Planar(CostFn):  # type: ignore[misc, unused-ignore]
    """The Euclidean distance with no sum over an axis, which XLA vectorises better."""

    def __call__(self, p: Any, q: Any) -> Any:
        return jnp.sqrt((p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2)


def cloud(distance: Any, batch_size: int, points: Any, coefficient: float) -> Any:
    return PointCloud(points, cost_fn=distance, batch_size=min(batch_size, len(points)), epsilon=1 / coefficient)


def route(distance: Any, batch_size: int, lse_mode: bool = True) -> Route:
    name = f"{type(distance).__name__} cost, batches of {batch_size}{', log domain' if lse_mode else ''}"
    return Route(name, partial(cloud, distance, batch_size), lse_mode)


ROUTES = [route(Euclidean(), 256), route(Planar(), 256, False), *(route(Planar(), size) for size in (32, 256, 2048))]


def run(job: Job) -> list[Outcome]:
    p = Balancing.load(job, "float64", coordinates=True)
    acceleration, iterations = best_acceleration(p, job.tolerance)
    outcomes = []
    for precision in job.precisions:
        with jax.enable_x64(precision == "float64"):
            best = fastest_route(p, ROUTES, precision, iterations=1)
            outcomes.append(attempt(job, p, best, precision, acceleration, iterations))
    return outcomes
