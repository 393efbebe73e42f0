"""Balances a matrix with POT.

Its log-domain, stabilised and batch methods do the same iterations as ot.sinkhorn, with more work in each.
"""

from functools import partial

import ot

from .balancing import Balancing
from .job import Job, Outcome, fastest, release, timed


def run(job: Job) -> list[Outcome]:
    iterations = Balancing.load(job, "float64").sinkhorn_iterations(job.tolerance, rows_first=False)

    def attempt(precision: str) -> Outcome:
        p = Balancing.load(job, precision)
        inputs = p.productions.astype(precision), p.attractions.astype(precision), p.values, 1 / p.coefficient
        seconds, flows = timed(partial(ot.sinkhorn, *inputs, numItermax=iterations, stopThr=0, warn=False), job.budget)
        return Outcome(release("POT"), "ot.sinkhorn", precision, seconds, iterations, *p.measure_matrix(flows))

    return [fastest([attempt(precision)]) for precision in job.precisions]
