"""Calibrates b*time under the Poisson loss with spint's Doubly."""

from functools import partial

import numpy as np
from spint.gravity import Doubly

from .balancing import marginal_error
from .job import Job, Outcome, fastest, release, timed


def run(job: Job) -> list[Outcome]:
    time, trips = job.load("time-float64"), job.load("trips-float64")
    # A zone without trips has no finite effect, and would keep spint iterating.
    used = np.ix_(trips.sum(axis=1) > 0, trips.sum(axis=0) > 0)
    time, trips = time[used], trips[used]
    origins, destinations = (index.ravel() for index in np.indices(trips.shape))
    columns = trips.ravel().astype(np.int64), origins, destinations, time.ravel()

    def attempt(constant: bool) -> Outcome:
        seconds, model = timed(partial(Doubly, *columns, "exp", constant=constant), job.budget)
        error = marginal_error(np.reshape(model.yhat, trips.shape), trips.sum(axis=1), trips.sum(axis=0))
        iterations = int(model.results.model.fit_params["n_iter"])
        options = f"Doubly, constant={constant}"
        return Outcome(release("spint"), options, "float64", seconds, iterations, error, [-float(model.params[-1])])

    # Doubly has no threshold to set, and stops once any one coefficient is still: b is right, but a total may not be.
    return [fastest((attempt(constant) for constant in (True, False)), excused=np.inf)]
