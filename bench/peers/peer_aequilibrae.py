"""Balances a matrix with AequilibraE's IPF core."""

from functools import partial

import numpy as np
from aequilibrae.distribution.ipf_core import ipf_core

from .balancing import Balancing
from .job import Array, Job, Outcome, fastest, release, timed


def balance(p: Balancing, iterations: int) -> Array:
    flows: Array = p.values * -p.coefficient
    np.exp(flows, out=flows)
    ipf_core(flows, p.productions, p.attractions, max_iterations=iterations, tolerance=0, cores=0, warn=False)
    return flows


def run(job: Job) -> list[Outcome]:
    iterations = Balancing.load(job, "float64").sinkhorn_iterations(job.tolerance, rows_first=True)

    def attempt(precision: str) -> Outcome:
        p = Balancing.load(job, precision)
        seconds, flows = timed(partial(balance, p, iterations), job.budget)
        return Outcome(release("AequilibraE"), "ipf_core", precision, seconds, iterations, *p.measure_matrix(flows))

    return [fastest([attempt(precision)]) for precision in job.precisions]
